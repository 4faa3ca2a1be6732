"""SNDlib's networks, in its native text and in its XML. Links run both ways.

A link has the attribute ``routing``, its routing cost, if any link has one. A node has ``sent``,
the sum of the demands that start there. Neither is used unless it is asked for.
"""

import math
import re
from collections.abc import Iterator

from sdu_opt.inputs.networks.graph import Graph
from sdu_opt.inputs.networks.markup import parse_xml
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.errors import InputError

_SECTION = re.compile(r"([A-Z_]+)\s*\(")
# The least number of words on a line, with each bracket as a word, and what they are.
_LAYOUTS = {
    "NODES": (1, "id ( longitude latitude )"),
    "LINKS": (5, "id ( source target ) capacity its_cost routing_cost setup_cost ( modules )"),
    "DEMANDS": (7, "id ( source target ) unit value longest_path"),
}


def parse_native(text: str) -> Graph:
    graph = Graph()
    demands = []
    for section, place, words in _rows(text):
        least, layout = _LAYOUTS[section]
        bracketed = len(words) == 1 or (words[1], words[4:5]) == ("(", [")"])
        if len(words) < least or not bracketed:
            raise InputError(f"{place}: expected SNDlib's '{layout}'")
        if section == "NODES":
            point = [_number(word, place) for word in words[2:4]]
            graph.add_node(words[0], dict(zip("xy", point, strict=False)))
        elif section == "LINKS":
            routing = _number(words[7], place) if len(words) > 7 else 0.0
            graph.add_link((words[2], words[3]), False, {"routing": routing})
        else:
            demands.append((words[2], _number(words[6], place)))
    return _finished(graph, demands, in_pixels=False)


def _rows(text: str) -> Iterator[tuple[str, str, list[str]]]:
    """The section, the place and the words of each line about a node, a link or a demand."""
    section = None
    for number, whole in enumerate(text.splitlines(), 1):
        line = whole.partition("#")[0].strip()
        if section is None:
            opening = _SECTION.fullmatch(line)
            section = opening[1] if opening and opening[1] in _LAYOUTS else None
        elif line == ")":
            section = None
        elif line:
            yield section, f"line {number}", re.findall(r"[()]|[^\s(),]+", line)
    if section:
        raise InputError(f"is truncated: SNDlib's section {section} is never closed")


def parse_markup(text: str) -> Graph:
    root = parse_xml(text, "SNDlib's XML")
    graph = Graph()
    for node in root.iterfind(".//nodes/node"):
        place = f"node {node.get('id')!r}"
        point = {axis.tag: _number(axis.text, place) for axis in node.iterfind("coordinates/*")}
        graph.add_node(node.get("id"), point)
    for link in root.iterfind(".//links/link"):
        routing = _number(link.findtext("routingCost", "0"), f"link {link.get('id')!r}")
        ends = link.findtext("source"), link.findtext("target")
        graph.add_link(ends, False, {"routing": routing})
    demands = [
        (as_text(one.findtext("source")), _number(one.findtext("demandValue"), "a demand"))
        for one in root.iterfind(".//demands/demand")
    ]
    return _finished(graph, demands, root.find(".//nodes[@coordinatesType='pixel']") is not None)


def _number(word: str | None, place: str) -> float:
    try:
        value = float(word or "")
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: expected a number, found {word!r:.40}")
    return value


def _finished(graph: Graph, demands: list[tuple[str, float]], in_pixels: bool) -> Graph:
    graph.check_ends()
    if not any(link.attributes["routing"] for link in graph.links):
        graph.links = [link._replace(attributes={}) for link in graph.links]
    placed = [node for node in graph.nodes.values() if {"x", "y"} <= node.keys()]
    if in_pixels or any(abs(node["x"]) > 180 or abs(node["y"]) > 90 for node in placed):
        graph.notices.append("the positions are not degrees, so lengths are in their own unit")
    else:
        for node in placed:
            node["lon"] = node.pop("x")
            node["lat"] = node.pop("y")
    for node in graph.nodes.values() if demands else ():
        node["sent"] = 0.0
    for source, value in demands:
        if source not in graph.nodes:
            raise InputError(f"a demand starts at {source!r}, which is not among the nodes")
        graph.nodes[source]["sent"] += value
    return graph

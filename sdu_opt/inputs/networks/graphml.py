"""GraphML, with nested graphs, mixed directions, defaults, and yEd's drawings."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from sdu_opt.inputs.networks.graph import Attributes, Graph
from sdu_opt.inputs.networks.markup import parse_xml
from sdu_opt.inputs.tables.options import some
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.errors import InputError, counted

_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_UNSUPPORTED = {
    "hyperedge": "a hyperedge, which is not supported; make it a node with an edge to each end",
    "locator": "a locator, which is not followed; put that graph into this file",
}


def _truth(text: str) -> bool:
    return _TRUTH[text.strip().lower()]


def _whole(text: str) -> int | float:
    """Exact, since such a value may be an id; but some writers put 2.0 under an integer key."""
    return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)


_TYPES: dict[str, Callable[[str], Any]] = {
    "boolean": _truth,
    "int": _whole,
    "integer": _whole,
    "long": _whole,
    "float": float,
    "double": float,
}


class _Key(NamedTuple):
    name: str
    kind: str = "string"

    def value(self, text: str | None, owner: str) -> Any:
        if not text or text.isspace():
            return None
        try:
            return _TYPES.get(self.kind, str)(text)
        except (ValueError, KeyError):
            raise InputError(
                f"{self.name!r} of {owner} is {text!r:.40}, but its key declares {self.kind!r}"
            ) from None


class _Keys:
    """The attributes that a file declares for nodes, for edges, or for the graph."""

    def __init__(self, root: Element, domain: str) -> None:
        self._keys: dict[str, _Key] = {}
        self._defaults: Attributes = {}
        for element in root.findall("key"):
            given = element.get("id", "")
            key = _Key(element.get("attr.name", given), element.get("attr.type", "string"))
            if element.get("for", "all") not in (domain, "all"):
                self._keys.setdefault(given, key)
                continue
            self._keys[given] = key
            if (default := key.value(element.findtext("default"), "the default")) is not None:
                self._defaults[key.name] = default

    def attributes(self, element: Element, owner: str) -> Attributes:
        drawn: Attributes = {}
        own: Attributes = {}
        for data in element.findall("data"):
            if len(data):
                drawn |= _drawing(data)
            else:
                key = self._keys.get(data.get("key", "")) or _Key(data.get("key", ""))
                own[key.name] = key.value(data.text, owner)
        return drawn | self._defaults | own


def _drawing(data: Element) -> Attributes:
    """The position and the label in yEd's graphics."""
    drawn: Attributes = {}
    if (box := data.find(".//Geometry")) is not None:
        drawn = {axis: box.get(axis) for axis in "xy"}
    tags = ("NodeLabel", "EdgeLabel", "Label.Text")
    texts = (as_text(label.text) for tag in tags for label in data.iter(tag))
    if text := next(filter(None, texts), None):
        drawn["label"] = text
    return drawn


def parse_graphml(text: str) -> Graph:
    root = parse_xml(text, "GraphML")
    graphs = root.findall("graph")
    if root.tag != "graphml" or not graphs:
        raise InputError(f"is not GraphML: its root is <{root.tag:.40}>, with no network inside")
    top = graphs[0]
    for tag, what in _UNSUPPORTED.items():
        if top.find(f".//{tag}") is not None:
            raise InputError(f"has {what}")
    graph = Graph(crs=_Keys(root, "graph").attributes(top, "the graph").get("crs"))
    if len(graphs) > 1:
        graph.notices.append(f"holds {len(graphs)} graphs, and only the first is read")
    groups = _add_nodes(graph, top, _Keys(root, "node"))
    _add_links(graph, top, _Keys(root, "edge"))
    if undeclared := [end for end in graph.ends() if end not in graph.nodes]:
        graph.notices.append(f"node {some(undeclared)} is named by an edge, but not declared")
        graph.nodes |= {node: {} for node in undeclared}
    graph.drop_frames(groups)
    return graph


def _add_nodes(graph: Graph, top: Element, keys: _Keys) -> list[str]:
    """Add the nodes of every depth, and return those that hold a graph."""
    groups = []
    for number, element in enumerate(top.iterfind(".//node"), 1):
        if not (node := as_text(element.get("id"))):
            raise InputError(f"node {number} has no id")
        graph.add_node(node, keys.attributes(element, f"node {node!r}"))
        if element.find("graph") is not None:
            groups.append(node)
    return groups


def _add_links(graph: Graph, top: Element, keys: _Keys) -> None:
    drawn_both_ways = 0
    for edge, by_default in _edges(top):
        ends = edge.get("source"), edge.get("target")
        owner = f"the edge from {ends[0]!r} to {ends[1]!r}"
        if not all(ends):
            raise InputError(f"{owner} lacks an end")
        stated = _Key("directed", "boolean").value(edge.get("directed"), owner)
        directed = by_default if stated is None else stated
        graph.add_link(ends, directed, keys.attributes(edge, owner))
        arrows = edge.find("data//Arrows")
        if directed and arrows is not None and arrows.get("source") == arrows.get("target"):
            drawn_both_ways += 1
    if drawn_both_ways:
        graph.notices.append(
            f"the file gives one direction to {counted(drawn_both_ways, 'link')} drawn with no "
            'arrow or two; for two-way links, change edgedefault="directed" to "undirected" in it'
        )


def _edges(top: Element) -> Iterator[tuple[Element, bool]]:
    """Every edge, and whether the graph that declares it is directed."""
    for graph in top.iter("graph"):
        directed = graph.get("edgedefault", top.get("edgedefault")) == "directed"
        for edge in graph.findall("edge"):
            yield edge, directed

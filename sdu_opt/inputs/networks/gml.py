"""The Graph Modelling Language, with the liberties that its writers take.

igraph writes ``5e-05`` and ``Inf``. Gephi leaves words unquoted, and gives each edge a direction.
yEd writes its groups as nodes. networkx writes a pair as a repeated key.
"""

import html
import re
from collections import Counter
from typing import Any

from sdu_opt.inputs.networks.graph import Attributes, Graph
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.errors import InputError

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d]")
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_REAL = re.compile(r"[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan)", re.I)
_ENTITY = re.compile(r"&#?\w{1,32};")


class _Block(list[tuple[str, Any]]):
    """The keys and values between two brackets."""

    def blocks(self, key: str) -> list["_Block"]:
        return [value for name, value in self if name == key and isinstance(value, _Block)]

    def attributes(self) -> Attributes:
        """The plain values. Those of a repeated key form a list."""
        values: dict[str, list[Any]] = {}
        for key, value in self:
            if not isinstance(value, _Block):
                values.setdefault(key, []).append(value)
        return {key: some[0] if len(some) == 1 else some for key, some in values.items()}


def parse_gml(text: str) -> Graph:
    blocks = _parsed(text).blocks("graph")
    if len(blocks) != 1:
        raise InputError(f"has {len(blocks)} 'graph [ ... ]' blocks, and GML needs one")
    block = blocks[0]
    graph = Graph(crs=block.attributes().get("crs"))
    for number, node in enumerate(block.blocks("node"), 1):
        attributes = node.attributes()
        graph.add_node(attributes.get("id", f"#{number}"), attributes)
    directed = block.attributes().get("directed", 0)
    for number, edge in enumerate(block.blocks("edge"), 1):
        attributes = edge.attributes()
        if not {"source", "target"} <= attributes.keys():
            raise InputError(f"edge {number} lacks its source or its target")
        ends = attributes.pop("source"), attributes.pop("target")
        graph.add_link(ends, _is_set(attributes.pop("directed", directed)), attributes)
    graph.check_ends()
    graph.drop_frames([node for node, has in graph.nodes.items() if _is_set(has.get("isGroup"))])
    return _by_label(graph)


def _is_set(flag: object) -> bool:
    return as_text(flag).lower() in ("1", "true")


def _parsed(text: str) -> _Block:
    def invalid(token: re.Match[str], cause: str) -> InputError:
        line = text.count("\n", 0, token.start()) + 1
        return InputError(f"is not valid as GML: line {line} has {token[0]!r:.40} {cause}")

    nest = [_Block()]
    tokens = (token for token in _TOKEN.finditer(text) if token[0][0] != "#")
    for key in tokens:
        if key[0] == "]" and len(nest) > 1:
            nest.pop()
            continue
        if not _KEY.match(key[0]):
            raise invalid(key, "where a key should be")
        value = next(tokens, None)
        if value is None or value[0] == "]":
            raise invalid(key, "without a value")
        if value[0].count('"') == 1:
            raise invalid(value, "without a closing quote")
        content = _Block() if value[0] == "[" else _value(value[0])
        nest[-1].append((key[0], content))
        if isinstance(content, _Block):
            nest.append(content)
    if len(nest) > 1:
        raise InputError("is not valid as GML, or is truncated: a '[' is never closed")
    return nest[0]


def _value(token: str) -> int | float | str:
    if _INTEGER.fullmatch(token):
        return int(token)
    if _REAL.fullmatch(token):
        return float(token)
    text = re.sub(r"\s+", lambda gap: " " if "\n" in gap[0] else gap[0], token.strip('"'))
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def _by_label(graph: Graph) -> Graph:
    """Nodes go by their labels, with the id added to one that is shared. Ids remain an alias."""
    labels = {node: as_text(has.get("label")) for node, has in graph.nodes.items()}
    counts = Counter(filter(None, labels.values()))
    names = {
        node: f"{label} ({node})" if counts[label] > 1 else label or node
        for node, label in labels.items()
    }
    if 1 not in counts.values() or len(set(names.values())) < len(names):
        return graph
    return Graph(
        {names[node]: attributes for node, attributes in graph.nodes.items()},
        [link._replace(source=names[link[0]], target=names[link[1]]) for link in graph.links],
        graph.notices,
        graph.crs,
    )

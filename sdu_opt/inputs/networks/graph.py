"""What every parser of a network file gives: the nodes and links as the file has them."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sdu_opt.inputs.tables.options import some
from sdu_opt.inputs.tables.texts import as_text
from sdu_opt.model.errors import InputError

Attributes = dict[Any, Any]


class Link(NamedTuple):
    source: str
    target: str
    directed: bool
    attributes: Attributes


@dataclass
class Graph:
    """Nodes by id, in the file's order; links, which may be parallel; and what to tell the user."""

    nodes: dict[str, Attributes] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    crs: Any = None  # the system of the nodes' x and y, as OSMnx states it

    def add_node(self, node: object, attributes: Attributes) -> None:
        text = as_text(node)
        if text in self.nodes:
            raise InputError(f"two nodes are both called {text!r}")
        self.nodes[text] = attributes

    def add_link(self, ends: tuple[object, object], directed: bool, attributes: Attributes) -> None:
        source, target = map(as_text, ends)
        self.links.append(Link(source, target, directed, attributes))

    def ends(self) -> list[str]:
        """Each node that a link names, once."""
        return list(dict.fromkeys(end for link in self.links for end in link[:2]))

    def check_ends(self) -> None:
        if unknown := [end for end in self.ends() if end not in self.nodes]:
            raise InputError(f"a link ends at {some(unknown)}, which is not among the nodes")

    def drop_frames(self, groups: Collection[str]) -> None:
        """A group that no link touches is a frame around other nodes, and not a place."""
        linked = set(self.ends())
        if frames := [node for node in groups if node not in linked]:
            self.notices.append(f"the group {some(frames)} has no link, and is not read as a node")
        for node in frames:
            del self.nodes[node]


def from_networkx(source: Any) -> Graph:
    graph = Graph(crs=source.graph.get("crs"))
    node_default = source.graph.get("node_default", {})
    edge_default = source.graph.get("edge_default", {})
    for node, attributes in source.nodes(data=True):
        graph.add_node(node, node_default | attributes)
    for *ends, attributes in source.edges(data=True):
        graph.add_link((ends[0], ends[1]), source.is_directed(), edge_default | attributes)
    return graph

"""Which format a network file is in, by its content and failing that by its name."""

import re
from collections.abc import Callable
from pathlib import Path

from sdu_opt.inputs.networks import gml, graphml, sndlib
from sdu_opt.inputs.networks.graph import Graph, from_networkx
from sdu_opt.inputs.recognition import opening_text
from sdu_opt.inputs.tables import decoding
from sdu_opt.model.errors import InputError

Parser = Callable[[str], Graph | None]

_CONVERT = "which is not supported; save it as GraphML, GML or a table of links"
_BY_CONTENT: dict[str, Parser | str] = {
    r"\s*(<.*)?<(\w+:)?graphml\b": graphml.parse_graphml,
    r"\s*\?SNDlib|(.*\n)?NODES\s*\(\s*\n": sndlib.parse_native,
    r"\s*<.*(sndlib\.zib\.de|<networkStructure)": sndlib.parse_markup,
    r"\s*(<.*)?<gexf\b": f"GEXF, {_CONVERT}",
    r"\s*<.*XGMML": f"XGMML, {_CONVERT}",
    r"\s*(<.*)?<osm\b": f"OpenStreetMap XML, {_CONVERT}",
    r"\s*<.*opengis\.net": f"a map in KML or the Geography Markup Language, {_CONVERT}",
    r"\s*<(!doctype html|html)": "a web page, not a network; download the file itself",
    r'\s*\{.*"type"\s*:\s*"Feature': f"GeoJSON, {_CONVERT}",
    r'\s*\{\s*"\w+"\s*:': f"JSON, {_CONVERT}, or pass a networkx graph to sdu_opt.build",
    r'(.*\n)?(strict )?(di)?graph\b *("[^"\n]*"|\w*)\s*\{': f"Graphviz DOT, {_CONVERT}",
    r"(.*\n)?\*vertices\s+\d": f"a Pajek network, {_CONVERT}",
    r"(.*\s)?graph\s*\[": gml.parse_gml,
}


def _parse_edge_list(text: str) -> Graph | None:
    """networkx writes attributes as dicts. Any other list of edges is a table."""
    if "{" not in text:
        return None
    import networkx as nx

    try:
        return from_networkx(nx.parse_edgelist(text.splitlines(), create_using=nx.MultiGraph))
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"is not valid as an edge list, or is truncated: {error!s:.200}") from None


_BY_SUFFIX: dict[str, Parser] = {
    ".graphml": graphml.parse_graphml,
    ".xml": graphml.parse_graphml,
    ".gml": gml.parse_gml,
    ".edgelist": _parse_edge_list,
}


def parser_for(file: Path, suffix: str) -> Parser | None:
    """None for a table. A format that is not supported is refused by name."""
    head = opening_text(decoding.head(file))
    for pattern, found in _BY_CONTENT.items():
        if re.match(pattern, head, re.DOTALL | re.IGNORECASE):
            if isinstance(found, str):
                raise InputError(f"is {found}")
            return found
    return _BY_SUFFIX.get(suffix)

"""Network files, as their specifications say and as the usual programs write them."""

import gzip

import numpy as np
import pandas as pd
import pytest

import sdu_opt
from sdu_opt import InputError


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, name="net.txt", encoding="utf-8", **options):
        data = text.encode(encoding)
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return sdu_opt.build(network=tmp_path / name, k=1, **options)

    return saved_and_read


def lengths(city):
    return (city.cost * city.cost_scale).round(9).tolist()


def graphml(body, key='for="edge"', direction="undirected"):
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y">'
        f'<key id="d" {key} attr.name="delay" attr.type="double"><default>4</default></key>'
        f'<graph edgedefault="{direction}">{body}</graph></graphml>'
    )


def edge(source, target, delay=None, more=""):
    data = "" if delay is None else f'<data key="d">{delay}</data>'
    return f'<edge source="{source}" target="{target}" {more}>{data}</edge>'


PQR = '<node id="p"/><node id="q"/><node id="r"/>'
PAIR = "node [ id 0 ] node [ id 1 ]"


@pytest.mark.parametrize("number", ["3e-06", "3E-6", "3.e-06", "+.3e-5", '"3e-06"', "1e+22"])
def test_gml_numbers_keep_their_exponents(read, number):
    city = read(f"graph\n[ {PAIR} edge [ source 0 target 1 delay {number} ] ]", "n.gml")
    assert city.cost_scale == float(number.strip('"'))


def test_gml_as_gephi_writes_it(read):
    city = read(
        """graph [ Creator Gephi
        node [ id n1 label "R&amp;D [1] #2" graphics [ x 0.0 y 9.5 fill "#999999" ] ]
        node [ id "n2" label "K&#246;ln" ]  # a remark with a "quote
        edge [ id 0 source n1 target "n2" value 5.0 directed 0 ]
        edge [ id 1 source n1 target "n2" value 2.0 directed 1 ] ]"""
    )
    assert (city.sites, lengths(city)) == (("R&D [1] #2", "Köln"), [[0, 2], [5, 0]])


def test_a_group_of_yed_is_not_a_place(read, caplog):
    city = read(f"graph [ {PAIR} node [ id 2 isGroup 1 ] edge [ source 0 target 1 ] ]")
    assert city.sites == ("0", "1")
    assert "the group '2' has no link" in caplog.text


def test_a_shared_label_costs_no_other_node_its_name(read):
    nodes = "".join(f'node [ id {n} label "{label}" ]' for n, label in enumerate("AxxB"))
    links = "".join(f"edge [ source {n} target {n + 1} ]" for n in range(3))
    text = f"graph [ {nodes} {links} ]"
    assert read(text).sites == ("A", "x (1)", "x (2)", "B")
    assert lengths(read(text, cells=pd.DataFrame({"cell": [3, 1]}))) == [[0, 2], [2, 0]]


@pytest.mark.parametrize("key", ['for="edge"', 'for="all"', ""])
def test_a_graphml_default_fills_the_links_without_a_value(read, key):
    assert lengths(read(graphml(PQR + edge("p", "q", 2) + edge("q", "r"), key)))[0] == [0, 2, 6]


def test_a_links_id_does_not_replace_a_parallel_link(read):
    links = edge("p", "q", 2) + edge("p", "q", 7, 'id="0"') + edge("q", "r", 1, 'id="0"')
    assert lengths(read(graphml(PQR + links)))[0] == [0, 2, 3]


@pytest.mark.parametrize(
    ("direction", "one_way", "two_way"),
    [("undirected", 'directed="true"', ""), ("directed", "", 'directed="0"')],
)
def test_each_link_has_its_own_direction(read, direction, one_way, two_way):
    links = edge("p", "q", 1, one_way) + edge("q", "r", 2, two_way) + edge("r", "p", 4, two_way)
    city = read(graphml(PQR + links, direction=direction))
    assert lengths(city) == [[0, 1, 3], [6, 0, 2], [4, 2, 0]]


def test_nested_graphs_are_flattened_and_keep_their_direction(read):
    inner = f'<graph edgedefault="undirected">{PQR}{edge("p", "q", 1)}{edge("q", "r", 1)}</graph>'
    nodes = f'<node id="frame"><graph><node id="hub">{inner}</node></graph></node>'
    city = read(graphml(nodes + edge("hub", "p", 3) + edge("r", "hub", 9), direction="directed"))
    assert city.sites == ("hub", "p", "q", "r")
    assert lengths(city)[:3] == [[0, 3, 4, 5], [11, 0, 1, 2], [10, 1, 0, 1]]


def test_yeds_drawing_gives_positions_and_other_names(read, caplog):
    nodes = "".join(
        f'<node id="n{x}"><data key="g"><y:ShapeNode><y:Geometry x="{x}" y="{y}"/>'
        f"<y:NodeLabel>{label}<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>"
        for x, y, label in [(0, 0, "West"), (3, 4, "East")]
    )
    line = '<data key="e"><y:PolyLineEdge><y:Arrows source="none" target="none"/></y:PolyLineEdge>'
    links = f'<edge source="n0" target="n3">{line}</data></edge>' + edge("n3", "n0")
    cells = pd.DataFrame({"cell": ["East", "West"]})
    city = read(graphml(nodes + links, direction="directed"), cells=cells, edge_cost="length")
    assert lengths(city) == [[0, 5], [5, 0]]
    assert "1 link drawn with no arrow" in caplog.text


NATIVE = """?SNDlib native format; type: network; version: 1.0
META (
  unit = MBITPERSEC
)
NODES (
  A ( 0.00 0.00 )  # on the equator
  B ( 2.00 0.00 )
)
LINKS (
  AB ( A B ) 0.00 0.00 7.00 0.00 ( 40.00 100.00 )
)
DEMANDS (
  D1 ( B A ) 1 4.50 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P ( AB )
  )
)
"""
MARKUP = """<?xml version="1.0" encoding="ISO-8859-1"?><network xmlns="http://sndlib.zib.de/network">
<networkStructure><nodes coordinatesType="geographical">
<node id="A"><coordinates><x>0</x><y>0</y></coordinates></node>
<node id="B"><coordinates><x>2</x><y>0</y></coordinates></node></nodes>
<links><link id="AB"><source>A</source><target>B</target><routingCost>7</routingCost></link></links>
</networkStructure><demands><demand><source>B</source><demandValue>4.5</demandValue></demand>
</demands></network>"""


@pytest.mark.parametrize(
    ("text", "name", "encoding"),
    [(NATIVE, "n.txt", "utf-16"), (NATIVE, "n.gz", "utf-8"), (MARKUP, "n.xml", "latin-1")],
)
def test_sndlib_gives_ground_distances_and_on_request_its_own_figures(read, text, name, encoding):
    assert read(text, name, encoding).cost_scale == pytest.approx(6371.01 * np.radians(2), 1e-5)
    city = read(text, name, encoding, edge_cost="routing", value="sent", keep_idle=True)
    assert (lengths(city), city.workload.tolist()) == ([[0, 7], [7, 0]], [[0], [4.5]])


def test_sndlib_positions_that_are_not_degrees_are_planar(read):
    assert read(NATIVE.replace("2.00", "300")).cost_scale == 300
    assert read(MARKUP.replace("geographical", "pixel")).cost_scale == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('graph [\nnode [ id 0 label "a ] ]', "line 2.*closing quote"),
        ("graph [ node [ id 0 5 ] ]", "'5' where a key should be"),
        (f"graph [ {PAIR} {PAIR} ]", "both called '0'"),
        (f"graph [ {PAIR} edge [ source 0 target 9 ] ]", "ends at '9'"),
        (f"graph [ {PAIR} edge [ source 0 ] ]", "edge 1 lacks"),
        (graphml(PQR + edge("p", "q", "slow")), "'delay' of the edge from 'p' to 'q' is 'slow'"),
        (graphml(PQR + "<hyperedge/>"), "hyperedge, which is not supported"),
        (NATIVE[: NATIVE.index("  B (")], "truncated"),
        (NATIVE.replace("( A B )", "( A )"), "line 10: expected"),
        ('<?xml version="1.0"?>\n<gexf version="1.3">', "is GEXF"),
        ('<a xmlns:gml="http://www.opengis.net/gml">', "Geography Markup Language"),
        ("digraph G {\n graph [rankdir=LR]; a -> b }", "is Graphviz"),
        ("*Vertices 2\n", "Pajek"),
        ('{"directed": false, "nodes": []}', "is JSON"),
    ],
)
def test_a_fault_or_another_format_is_named(read, text, message):
    with pytest.raises(InputError, match=f"net.txt: .*{message}"):
        read(text)

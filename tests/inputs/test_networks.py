"""Cost as the shortest path through a backhaul network."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import sdu_opt
from sdu_opt import InputError

LINKS = [("a", "b", 5), ("a", "b", 2), ("b", "c", 0), ("a", "c", 9)]
PATHS = [[0, 2, 2], [2, 0, 0], [2, 0, 0]]  # the cheaper parallel link, then a free one


def costs(**given):
    city = sdu_opt.build(k=1, **given)
    return (city.cost * city.cost_scale).round(9).tolist()


def triangle():
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(LINKS, "delay")
    return graph


def street():
    """Nodes 0, 1, 2 in a row, 10 apart. The middle one has no coordinates."""
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: (0, 0), 2: (20, 0)}, "pos")
    return graph


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("n.graphml", nx.write_graphml),
        ("n.gml", nx.write_gml),
        ("n.gml.gz", nx.write_gml),
        ("n.edgelist", nx.write_edgelist),
        ("n.txt", lambda graph, path: nx.write_edgelist(graph, path, data=["delay"])),
        ("n.csv", lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, index=False)),
    ],
)
def test_every_format_gives_the_shortest_paths(tmp_path, name, write):
    write(triangle(), str(tmp_path / name))
    assert costs(network=tmp_path / name) == PATHS


def test_paths_agree_with_networkx_on_a_directed_graph():
    rng = np.random.default_rng(0)
    graph = nx.compose(nx.cycle_graph(12, nx.DiGraph), nx.gnp_random_graph(12, 0.2, 0, True))
    nx.set_edge_attributes(graph, {edge: rng.integers(1, 9) for edge in graph.edges}, "weight")
    assert costs(network=graph) == nx.floyd_warshall_numpy(graph).tolist()


def test_hops_ignore_the_attributes():
    assert costs(network=triangle(), edge_cost="hops") == (1 - np.eye(3)).tolist()


def test_a_node_without_coordinates_lies_between_its_neighbours(caplog):
    assert costs(network=street())[0] == [0, 10, 20]
    assert "1 node without coordinates ('1')" in caplog.text


def test_cells_attach_to_the_nearest_node_even_if_their_ids_look_like_nodes():
    cells = pd.DataFrame({"cell": [0, 2], "x": [20, 0], "y": [3, 4]})
    sites = pd.DataFrame({"site": ["hub"], "node": [0]})
    assert costs(network=street(), cells=cells, sites=sites) == [[23], [4]]
    assert costs(network=street(), cells=cells, sites=sites, edge_cost="hops") == [[2], [0]]


def test_an_edge_list_takes_its_lengths_from_the_cells_positions():
    cells = pd.DataFrame({"cell": ["a", "b", "c"], "x": [0, 3, 3], "y": [0, 0, 4]})
    links = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"]})
    assert costs(network=links, cells=cells)[0] == [0, 3, 7]


def test_an_unreachable_cell_is_named():
    graph = triangle()
    graph.add_node("island")
    with pytest.raises(InputError, match="cell 'island' cannot reach site"):
        costs(network=graph)


def test_the_links_cost_is_never_guessed_or_filled_in():
    graph = triangle()
    graph.add_edge("c", "d", length=1)
    with pytest.raises(InputError, match=r"'delay', 'length'.*`edge_cost`"):
        costs(network=graph)
    with pytest.raises(InputError, match="from 'c' to 'd' has no 'delay'"):
        costs(network=graph, edge_cost="delay")


@pytest.mark.parametrize(
    ("name", "text"),
    [("n.gml", "graph [ node ["), ("n.graphml", "<graphml"), ("n.graphml", "<!ENTITY a 'b'>")],
)
def test_a_broken_network_file_is_named(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=rf"{name}: (is not valid|defines XML entities)"):
        costs(network=tmp_path / name)


def test_the_topology_zoo_loads_whole_in_both_formats(shared):
    zoo = shared / "data" / "zoo"
    gml, graphml = (costs(network=zoo / f"Cogentco.{kind}") for kind in ("gml", "graphml"))
    assert len(gml) == 197
    assert np.allclose(gml, graphml)
    countries = pd.DataFrame({"cell": ["NL", "BE"]})
    assert 150 < costs(network=zoo / "Geant2012.graphml", cells=countries)[0][1] < 200

"""The benchmark formats, each against distances worked out by hand."""

import gzip
import tracemalloc

import numpy as np
import pytest

import sdu_opt
from sdu_opt import InputError


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, k=None, name="problem.txt", encoding="utf-8"):
        data = text.encode(encoding)
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return sdu_opt.read(tmp_path / name, k)

    return saved_and_read


def lengths(instance):
    return (instance.cost * instance.cost_scale).round(9).tolist()


def tsplib(rule, body, nodes=2, section="NODE_COORD_SECTION"):
    return f"NAME: t\nTYPE : TSP\nDIMENSION: {nodes}\nEDGE_WEIGHT_TYPE:{rule}\n{section}\n{body}"


def test_in_a_p_median_file_the_last_length_of_an_edge_counts(tmp_path):
    (tmp_path / "p.txt").write_text("3 3 1\n1 2 1\n2 3 4\n2 1 6\n")
    result = sdu_opt.solve(sdu_opt.read(tmp_path / "p.txt"), "enumerate")
    assert (result.sites, result.total_cost) == (("2",), 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [("3 2 1\n1 2 1\n", "truncated"), ("3 1 1\n1 2 1\n", "node 3"), ("2 1 1\n1 x 1\n", "line 2")],
)
def test_a_bad_p_median_file_is_explained(tmp_path, text, message):
    (tmp_path / "p.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        sdu_opt.read(tmp_path / "p.txt")


def test_an_edge_of_length_zero_joins_its_nodes(read):
    assert lengths(read("3 2 1\n1 2 0\n2 3 4\n"))[0] == [0, 0, 4]


def test_an_or_library_capacity_is_a_penalty_that_can_be_made_hard(read):
    instance = read("1\n1 0\n3 2 5\n1 0 0 3\n2 1 1 3\n3 9 0 2\n")
    assert (instance.lambda_, instance.no_overflow) == (0.6, False)
    assert sdu_opt.solve(instance.replace(no_overflow=True), "enumerate").expense == 8


@pytest.mark.parametrize(
    ("name", "encoding"), [("p.txt", "utf-8"), ("p.dat", "utf-16"), ("p.gz", "utf-8-sig")]
)
def test_a_capacitated_median_has_hard_capacity_and_unrounded_distances(read, name, encoding):
    """The two near nodes do not fit together, so one of them shares a site with the far one."""
    instance = read("3\t2\t\t\r\n0 0 5 3\r\n1 1 5 3\r\n9 0 5 2\r\n", None, name, encoding)
    assert sdu_opt.solve(instance, "enumerate").total_cost == pytest.approx(65**0.5)
    assert "not rounded" in instance.notes[0]


@pytest.mark.parametrize(
    ("rule", "body", "length"),
    [
        ("EUC_2D", "1 0 0\n2 2.0e+00 3\nEOF\n", 3),
        ("EUC_3D", "1 0 0 0\n2 2 3 6.5", 7),
        ("CEIL_2D", "1 0 0\n2 1 3", 4),
        ("MAN_2D", "1 0 0\n2 2.3 3.3", 6),
        ("MAX_2D", "1 0 0\n2 2 3.4", 3),
        ("ATT", "1 0 0\n2 30 40", 16),
        ("GEO", "1 10.00 5.00\n2 11.30 5.00", 167),  # a degree and a half of 111.32 km
    ],
)
def test_a_tsplib_map_is_measured_by_its_rule(read, rule, body, length):
    instance = read(tsplib(rule, body), k=1)
    assert lengths(instance) == [[0, length], [length, 0]]
    assert rule in instance.notes[0]


@pytest.mark.parametrize(
    ("layout", "values"),
    [
        ("FULL_MATRIX", "99 1 2 3\n1 99 4 5\n2 4 99 6 3 5 6 99"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0\nDISPLAY_DATA_SECTION\n1 0 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_a_tsplib_table_is_read_in_each_layout(read, layout, values):
    text = tsplib("EXPLICIT", values, 4, f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION")
    assert lengths(read(text, k=1)) == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("text", "k", "message"),
    [
        (tsplib("EUC_2D", "1 0 0\n2 1 1"), None, "give `k`"),
        (tsplib("XRAY1", ""), 1, "XRAY1 is not supported"),
        (tsplib("EUC_2D", "").replace("TSP", "CVRP"), 1, "TYPE CVRP"),
        (tsplib("EUC_2D", "1 0 0"), 1, "truncated"),
        (tsplib("EUC_2D", "1 0 0\n2 1 x"), 1, "line 7"),
        (tsplib("EUC_2D", "", 10**6), 1, "above the limit"),
        ("1000000 5\n0 0 1 1\n", None, "above the limit"),
        ("2 1\n0 0 1 1\n", None, "truncated"),
        ("1 1\n0 0 1 1\n0 0 1 1\n", None, "line 3: more lines"),
    ],
)
def test_a_bad_benchmark_file_is_explained(read, text, k, message):
    with pytest.raises(InputError, match=f"problem.txt: .*{message}"):
        read(text, k)


def test_a_large_map_takes_one_table_of_distances(read):
    points = np.random.default_rng(0).integers(0, 9999, (1000, 2))
    text = tsplib("EUC_2D", "".join(f"{n} {x} {y}\n" for n, (x, y) in enumerate(points)), 1000)
    tracemalloc.start()
    instance = read(text, k=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * instance.cost.nbytes

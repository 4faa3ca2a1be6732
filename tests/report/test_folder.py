import base64
import csv
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import sdu_opt
from sdu_opt.report.latex import latex
from sdu_opt.report.table import TextTable, markdown

SCRIPT = "<script>document.title='ran'</script>"
SITES = [SCRIPT, r"$\frac{$", "=1+1", "[bold]_北京"]
CELLS = ["007", "7", "@SUM(A1)", "-2", 'a,"b"', "'=x", "\x1b[31mred", "NA"]


@pytest.fixture(scope="module")
def city():
    """Awkward ids, on both sides of the date line."""
    base = sdu_opt.generate(8, 4, 4, 72)
    return base.replace(
        name="</title>" + SCRIPT,
        cells=CELLS,
        sites=SITES,
        cell_positions=base.cell_positions / 100 + [179.8, -17],
        site_positions=base.site_positions / 100 + [179.8, -17],
        geographic=True,
    )


@pytest.fixture(scope="module")
def plan(city):
    return sdu_opt.solve(city, "sdu")


@pytest.fixture(scope="module")
def folder(city, plan, tmp_path_factory):
    return sdu_opt.write_report(plan, city, tmp_path_factory.mktemp("report")).parent


def figure_texts(html):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', html)
    return ["".join(ElementTree.fromstring(base64.b64decode(one)).itertext()) for one in images]


@pytest.mark.slow
def test_ids_stay_text_in_a_static_page_and_in_its_figures(city, tmp_path):
    html = sdu_opt.write_report(sdu_opt.measure_gap(city), city, tmp_path).read_text("utf-8")
    assert "<script" not in html and "&lt;script&gt;" in html
    assert not re.search(r'(src|href)="(?!data:)', html)
    _, *maps = figure_texts(html)
    assert len(maps) == 2 and all(r"$\frac{$" in text for text in maps)


def test_no_csv_field_is_a_formula_and_the_files_read_back(cli, city, plan, folder, tmp_path):
    with (folder / "assignment.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert not any(row[key].startswith(tuple("=+-@")) for row in rows for key in ("cell", "site"))
    assert sdu_opt.read_result(folder / "result.json") == plan
    sdu_opt.write(city, tmp_path / "city.npz")
    for name in ("assignment.csv", "result.json"):
        done = cli("evaluate", tmp_path / "city.npz", "--deployment", folder / name, "--json")
        assert json.loads(done.stdout)["assignment"] == plan.assignment
    again = sdu_opt.build(cells=folder / "assignment.csv", sites=folder / "sites.csv", k=4)
    assert again.sites == plan.sites
    both = folder / "deployment.geojson"
    mapped = sdu_opt.build(cells=both, sites=both, k=4)
    assert mapped.sites == plan.sites
    assert mapped.cost == pytest.approx(again.cost, abs=1e-4)


@pytest.mark.parametrize("separator", [";", "\t"])
def test_no_field_is_a_formula_where_a_spreadsheet_splits_otherwise(tmp_path, separator):
    cells = [f"a{separator}{text}" for text in ("=1+1", " @SUM(A1)", '"-2', "'=x")]
    city = sdu_opt.generate(4, 2, 2, 3).replace(cells=cells)
    sdu_opt.write_report(sdu_opt.solve(city, "sdu"), city, tmp_path)
    fields = re.split(f"[{separator}\n]", (tmp_path / "assignment.csv").read_text("utf-8"))
    assert not any(field.lstrip('" ').startswith(tuple("=+-@")) for field in fields)
    assert list(sdu_opt.build(cells=tmp_path / "assignment.csv", k=1).cells) == cells


def test_the_sites_add_up_to_the_result(city, plan, folder):
    with (folder / "sites.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    served, overflow = (
        sum(float(r[key]) for r in rows) for key in ("mean_served", "mean_overflow")
    )
    assert served == pytest.approx(plan.computing)
    assert served + overflow == pytest.approx(city.workload.sum(axis=0).mean())


def test_the_geojson_follows_rfc_7946(city, plan, folder):
    content = json.loads((folder / "deployment.geojson").read_text(encoding="utf-8"))
    assert content.keys() == {"type", "features"}
    cells = [one for one in content["features"] if one["properties"]["kind"] == "cell"]
    assert {
        one["properties"]["cell"]: one["properties"]["site"] for one in cells
    } == plan.assignment
    lon, lat = np.array([one["geometry"]["coordinates"] for one in cells]).T
    assert -180 <= lon.min() < 0 < lon.max() <= 180
    assert lat == pytest.approx(city.cell_positions[:, 1])


def test_the_terminal_shows_ids_as_they_are(cli, city, tmp_path):
    sdu_opt.write(city.replace(name="\x1b[2Jx"), tmp_path / "city.json")
    shown = cli("solve", tmp_path / "city.json", "--method", "sdu").stdout
    assert "[bold]_北京" in shown and "\x1b" not in shown


def test_markdown_and_latex_escape_their_cells():
    tables = [TextTable("t", ("a_b", "5%"), [("x|<y>", r"\z&$")])]
    assert r"| x\|\<y\> | \\z\&\$ |" in markdown(tables)
    assert r"x\textbar{}\textless{}y\textgreater{} & \textbackslash{}z\&\$ \\" in latex(tables)


@pytest.mark.slow
def test_each_plot_draws_on_the_axes_given_and_labels_them(city, plan, tmp_path):
    grid = {"cells": 6, "sites": 3, "k": 2, "scenarios": 2, "lambda": [0.2, 0.8]}
    study = sdu_opt.run_study({"generate": grid, "methods": ["gap", "sdu", "random"]}, tmp_path)
    assert len(figure_texts((tmp_path / "report.html").read_text(encoding="utf-8"))) == 8
    arguments = {
        "plot_map": (plan, city),
        "plot_load": (plan, city, SITES[1]),
        "plot_utilisation": (plan, city),
        "plot_gap": (sdu_opt.measure_gap(city),),
        "plot_comparison": (sdu_opt.compare(city, ["sdu"]),),
        "plot_validation": (sdu_opt.validate(city, ["sdu", "random"]),),
        "plot_frontier": (sdu_opt.tradeoff(city, method="sdu"),),
        "plot_sizing": (sdu_opt.size(city, 0.1),),
        "plot_gap_distribution": (study, "lambda"),
        "plot_performance_profile": (study,),
        "plot_convergence": (study,),
        "plot_assignment_loss": (study, "lambda"),
        "plot_efficiency": (study,),
        "plot_improvement": (study,),
    }
    whole_figures = {"plot_workload", "plot_efficiency_panels", "plot_improvement_panels"}
    plots = {name for name in sdu_opt.__all__ if name.startswith("plot_")}
    assert arguments.keys() == plots - whole_figures
    for name, given in arguments.items():
        ax = Figure().add_subplot()
        assert getattr(sdu_opt, name)(*given, ax=ax) is ax
        assert ax.has_data() and ax.get_xlabel()

"""A study's tables and figures."""

import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure

import sdu_opt
from sdu_opt.report.study.cells import without_paths
from sdu_opt.report.study.folder import write_study_report
from sdu_opt.report.study.instances import across_pages, instance_tables
from sdu_opt.report.study.tables import study_lead, study_tables

from studies import run, study_of

NAMES = ["a_b & 5% #1 {x} ~^\\", "[1] *$", "Köln–Kraków ż ą «ß»", "北京 γλΛ≥ Москва 😀", "a\nb\x00"]


def curves(plot, study, **options):
    ax = plot(study, ax=Figure().add_subplot(), **options)
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_an_instance_has_each_methods_best_mean_deviation_and_time():
    rows = [run("p10", "x", 100 + 3 * seed, seed, seconds=1 + seed) for seed in range(3)]
    rows += [run("p10", "y", 100, 0), run("p10", "y", None, 1), run("p10", "y", 90, 2, seconds=99)]
    rows += [run("p2", "x", 12.5, listed_value=12.25)]
    (table,) = instance_tables(study_of(rows).to_frame())
    assert table.rows == [
        ["p2", "12.2500", "12.5000", "12.5000", "-", "1.00", "-", "-", "-", "-"],
        ["p10", "90*", "100", "103.0", "3.0", "2.00", "100", "100.0 (1/3)", "-", "1.00"],
    ]
    assert table.strong == {(0, 2), (0, 3), (1, 2), (1, 3), (1, 6)}


def test_a_late_plan_is_no_improvement_and_tied_winners_get_no_figure():
    rows = [run("a", "sdu", 100, seconds=99), run("a", "random", 150), run("a", "facility", 150)]
    study = study_of(rows)
    assert "Improvement in the objective" not in [table.title for table in study_tables(study)]
    assert study_lead(study).startswith("Of 3 methods, random and facility share the first rank.")


@pytest.mark.slow
def test_figures_of_an_earlier_definition_are_removed_and_a_users_own_stay(tmp_path):
    write_study_report(study_of([run("a", "x", 1, model="mean")]), tmp_path)
    (tmp_path / "figures" / "mine-mean.pdf").write_text("%PDF")
    write_study_report(study_of([run("a", "x", 1)]), tmp_path)
    assert [path.name for path in tmp_path.glob("figures/*-mean.pdf")] == ["mine-mean.pdf"]


def test_many_methods_go_into_several_tables():
    rows = [
        run("a", method, expense) for method, expense in zip("vwxyz", [5, 4, 3, 2, 1], strict=True)
    ]
    first, second = across_pages(*instance_tables(study_of(rows).to_frame()))
    assert (first.strong, second.strong) == (set(), {(0, 6), (0, 7)})
    assert second.groups == [("y", 4), ("z", 4)] and second.rows[0][:3] == ["a", "1*", "2"]


def test_the_curves_count_a_failed_run_as_never_getting_there():
    rows = [run("a", "x", 100, 0, trace=[(1, 200, None), (4, 100, None)]), run("a", "x", None, 1)]
    rows += [run("a", "y", 100, 0, seconds=2), run("a", "y", 125, 1, seconds=2)]
    study = study_of(rows)
    moments, gaps = curves(sdu_opt.plot_convergence, study)["x"].T
    assert np.interp([0.5, 2, 9], moments, gaps).tolist() == [1, 0.75, 0.5] and moments[-1] == 10
    on_time = curves(sdu_opt.plot_performance_profile, study, on="time")
    assert (on_time["x"][1].tolist(), on_time["y"][1].tolist()) == ([2, 0.5], [1, 0.5])
    on_excess = curves(sdu_opt.plot_performance_profile, study, on="excess")
    assert on_excess["y"][1:3].tolist() == [[0, 0.5], [0.25, 1]] and on_excess["x"][-1, 1] == 0.5


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("No such file: '/home/me/my data/x.csv'", "No such file: 'x.csv'"),
        (r"cannot open C:\Users\me\x.csv", "cannot open x.csv"),
        ("/tmp/a/x.json differs from /tmp/b/y.json", "x.json differs from y.json"),
        ("3/4 of a / b, and km/h", "3/4 of a / b, and km/h"),
    ],
)
def test_a_table_keeps_only_the_last_name_of_a_path(text, short):
    assert without_paths(text) == short


@pytest.mark.slow
def test_the_tables_compile_whatever_the_names_and_each_figure_is_a_pdf(tmp_path):
    instances = [*NAMES, *(f"p{number}" for number in range(600))]
    rows = [
        run(name, method, 100.5 + i + m if i + m else None, error=method * (not i + m))
        for i, name in enumerate(instances)
        for m, method in enumerate(NAMES)
    ]
    write_study_report(sdu_opt.Study(NAMES[0], rows, len(rows), 0), tmp_path)
    figures = list((tmp_path / "figures").iterdir())
    assert len(figures) == (tmp_path / "report.html").read_text("utf-8").count("<img") == 4
    assert all(path.read_bytes().startswith(b"%PDF") for path in figures)
    if not shutil.which("pdflatex"):
        pytest.skip("it needs pdflatex")
    (tmp_path / "least.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\input{summary}\input{instances}\end{document}"
    )
    for name in ("least", "tables"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stdout[-800:]
    assert b"Overfull" not in done.stdout and b"Float too large" not in done.stdout

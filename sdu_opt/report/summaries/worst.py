"""A worst case, with the whole instance, so that a person can see why."""

from sdu_opt.analysis.worst.trials import WorstCase, losses
from sdu_opt.model.arrays import Matrix
from sdu_opt.model.result import TOLERANCE
from sdu_opt.report.table import TextTable, percent


def worst_tables(case: WorstCase) -> list[TextTable]:
    instance, name = case.instance, case.method
    plans = {name: case.result, "best on its sites": case.best_assignment, "optimum": case.optimum}
    known = {label: plan for label, plan in plans.items() if plan}
    cells = zip(
        instance.cells, _rows(instance.cell_positions), _rows(instance.workload), strict=True
    )
    sites = zip(
        instance.sites, _rows(instance.site_positions), _rows(instance.capacity), strict=True
    )
    cell_rows = [[*row, *(plan.assignment[row[0]] for plan in known.values())] for row in cells]
    site_rows = [[*row, *("open" * (row[0] in p.sites) for p in known.values())] for row in sites]
    return [
        _verdict(case),
        TextTable("Cells", ["Cell", "Position", "Workload", *known], cell_rows, labels=3),
        TextTable("Sites", ["Site", "Position", "Capacity", *known], site_rows, labels=3),
    ]


def _verdict(case: WorstCase) -> TextTable:
    tried = f"{case.tries:,} instances were tried."
    if not (case.result and case.best_assignment and case.optimum):
        notes = [*(case.fault or "").splitlines(), tried]
        return TextTable(f"{case.method} fails on this instance", [], [], notes)
    results = case.result, case.best_assignment, case.optimum
    rows = [
        [name.replace("_", " ").capitalize(), percent(share)]
        for name, share in losses(*results).items()
    ]
    labels = f"Objective of {case.method}", "Of the best on its sites", "Of the optimum"
    rows += [[label, f"{one.objective:.6g}"] for label, one in zip(labels, results, strict=True)]
    measure = case.measure.replace("_", " ")
    title = f"The worst {measure} found for {case.method}: {percent(case.value)}"
    if (case.value or 0) <= TOLERANCE:
        title = f"No {measure} was found for {case.method}"
    return TextTable(title, ["", ""], rows, [f"{tried} A worse one may exist."])


def _rows(table: Matrix | None) -> list[str]:
    assert table is not None
    return [", ".join(f"{value:g}" for value in row) for row in table]

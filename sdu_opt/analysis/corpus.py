"""The regression corpus: small synthetic instances with proven optima, for your own tests.

@pytest.mark.parametrize("case", sdu_opt.corpus(), ids=str)
def test_my_method(case):
    case.check(my_method, max_gap=0.05)
"""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdu_opt.inputs.overrides import read
from sdu_opt.model.errors import check_choice
from sdu_opt.model.instance import Instance, rates_of
from sdu_opt.model.objective import MODELS
from sdu_opt.model.proofs import expense_of
from sdu_opt.model.result import EXPENSE_TOLERANCE, TOLERANCE, Result, shortfall
from sdu_opt.solve import Method, solve

_OPTIMUM_ROUNDING = 1e-11  # the stored optima have twelve digits


@dataclass(frozen=True)
class Case:
    """An ``instance``, a ``model``, and the proven ``optimum`` of its objective."""

    instance: Instance
    model: str
    optimum: float

    def check(self, method: Method, max_gap: float = 0.0, **options: Any) -> Result:
        """Solve, and fail unless the plan is valid and close enough to the optimum.

        A bound, if the method gives one, must not be below the optimum. A plan that is called
        optimal, or that is allowed no gap, must have the least expense too.

        Args:
            method: A name, or a function or program of your own, as for ``solve``.
            max_gap: The share of the optimum by which the objective may fall short.
            options: Passed on to ``solve``.
        """
        __tracebackhide__ = True
        result = solve(self.instance, method, model=self.model, **options)
        gap = shortfall(result.objective, self.optimum)
        said = f"{self}: {result.method} scores {result.objective:.9g} of {self.optimum:.9g}"
        if gap > max_gap + TOLERANCE:
            raise AssertionError(f"{said}: a gap of {gap:.5%}, above {max_gap:.5%}")
        if shortfall(self.optimum, result.objective) > TOLERANCE:
            raise AssertionError(f"{said}, which is above the proven optimum")
        if result.bound is not None and shortfall(result.bound, self.optimum) > 1e-7:
            raise AssertionError(f"{said}, but its bound is {result.bound:.9g}")
        if result.status == "optimal" or not max_gap:
            self._check_expense(result)
        return result

    def _check_expense(self, result: Result) -> None:
        __tracebackhide__ = True
        behind = self.optimum - result.objective - _OPTIMUM_ROUNDING * abs(self.optimum)
        excess, expense = behind / rates_of(self.instance).objective, expense_of(result)
        if excess > EXPENSE_TOLERANCE * expense:
            raise AssertionError(
                f"{self}: {result.method} has an expense of {expense:.9g}, where "
                f"{expense - excess:.9g} is possible"
            )

    def __str__(self) -> str:
        return f"{self.instance.name}-{self.model}"


def corpus(model: str | None = None) -> list[Case]:
    """Every instance of the corpus under ``model`` (``saa`` or ``mean``), or under both."""
    if model is not None:
        check_choice("model", model, MODELS)
    package = Path(__file__).resolve().parents[1]
    installed, checkout = package / "corpus_data", package.parent / "instances" / "corpus"
    folder = installed if installed.is_dir() else checkout
    with (folder / "optima.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if model in (None, row["model"])]
    return [
        Case(read(folder / f"{row['instance']}.json"), row["model"], float(row["optimum"]))
        for row in rows
    ]

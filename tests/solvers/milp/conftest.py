import pytest

from sdu_opt import InputError
from sdu_opt.solvers.milp.verification import solver_name


@pytest.fixture
def installed():
    """PuLP's name for a solver. The test is skipped if that solver is not installed."""

    def name_of(solver):
        try:
            return solver_name(solver)
        except InputError:
            pytest.skip(f"{solver} is not installed")

    return name_of

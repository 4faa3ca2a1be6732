"""What stands in a table for a run that found no plan."""

from typing import Any, NamedTuple

from sdu_opt.model.proofs import EXPENSE_FIGURES


class NoPlan(NamedTuple):
    """A method that found no plan within the hard limits. ``proven`` says that none exists.
    ``log`` is None, unless the method is a program that failed."""

    method: str
    k: int | None
    lambda_: float
    proven: bool
    reason: str
    seconds: float
    log: str | None = None

    @property
    def status(self) -> str:
        if self.log is not None:
            return "failed"
        return "infeasible" if self.proven else "no_plan"

    def to_dict(self) -> dict[str, Any]:
        """A row that can stand among those of results."""
        unknown = dict.fromkeys(("objective", "bound", *EXPENSE_FIGURES))
        head = {"method": self.method, "status": self.status}
        log = {} if self.log is None else {"log": self.log}
        return head | unknown | {"seconds": self.seconds, "reason": self.reason} | log

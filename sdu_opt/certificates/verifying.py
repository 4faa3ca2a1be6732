"""``verify``: the checker, for an instance that this package has read."""

import logging
import time
from dataclasses import asdict, dataclass
from typing import Any

from sdu_opt.certificates import checker
from sdu_opt.inputs.files import content_of
from sdu_opt.model.errors import InputError, check_choice, located
from sdu_opt.model.instance import Instance
from sdu_opt.model.objective import MODELS
from sdu_opt.runtime.atomic import PathLike

_QUIET = 10.0  # seconds between the notices of a long check


@dataclass(frozen=True)
class Verification:
    """What ``verify`` found. It is true if the claims hold.

    Attributes:
        holds: Whether they do.
        proves: ``optimal``, ``bound`` or ``infeasible``; ``plan`` for a plain result, whose bound
            and status are not checked; or None.
        model: That of the file's claims, ``saa`` or ``mean``; None if they do not hold.
        message: What is proven, or the first reason why it is not.
    """

    holds: bool
    proves: str | None
    model: str | None
    message: str

    def __bool__(self) -> bool:
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        """What ``sdu-opt verify --json`` prints."""
        return asdict(self)


def verify(instance: Instance, path: PathLike, model: str | None = None) -> Verification:
    """Check the certificate at ``path`` against ``instance``, with none of the solver's code.

    Of a plain result file it checks the plan alone. The claims must be under ``model``, if that is
    given. Raises ``InputError`` if the file is neither.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {instance!r:.60}; sdu_opt.read opens a file")
    if model is not None:
        check_choice("model", model, MODELS)
    told = time.monotonic()

    def progress(share: float) -> None:
        nonlocal told
        if time.monotonic() > told + _QUIET:
            told = time.monotonic()
            logging.getLogger("sdu_opt").info(f"{share:.0%} of the leaves are checked")

    try:
        content = checker.load(path)
    except checker.Unreadable as error:
        raise InputError(str(error)) from None
    with located(path):
        try:
            proves, message = checker.verify(content_of(instance), content, progress)
        except checker.Rejected as error:
            return Verification(False, None, None, str(error))
        except checker.Unreadable as error:
            raise InputError(str(error)) from None
    used = (content if proves == "plan" else content["result"])["model"]
    if model not in (None, used):
        return Verification(False, None, None, f"the result is for the model {used}, not {model}")
    return Verification(True, proves, used, message)

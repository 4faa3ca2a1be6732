"""A solve that writes a certificate, of its result or of the fact that there is no plan."""

import logging
import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from sdu_opt.certificates.checker import MAX_BYTES
from sdu_opt.certificates.writing import write_certificate
from sdu_opt.model.errors import InfeasibleError, InputError
from sdu_opt.model.no_plan import NoPlan
from sdu_opt.model.problem import Problem
from sdu_opt.model.result import Result
from sdu_opt.model.spelling import option
from sdu_opt.runtime.atomic import PathLike, check_writable
from sdu_opt.runtime.stopping import Clock
from sdu_opt.solvers.certifying.method import Proof, certified
from sdu_opt.solvers.infeasibility import check_possible

_SIZE_SHARE = 0.8  # of the largest file is for the leaves, whose size is only estimated


def check_request(method: str, options: dict[str, Any], path: Any, holds_sites: bool) -> None:
    """Refuse now what would otherwise fail after the solve."""
    if method != "exact":
        raise InputError(f"only {option('method', 'exact')} writes a certificate")
    if options.get("solver") or options.get("strategy", "auto") not in ("auto", "branch"):
        raise InputError(
            f"a MILP solver leaves no proof to write; with {option('certificate')}, leave out "
            f"{option('strategy')} and {option('solver')}"
        )
    if holds_sites:
        raise InputError(
            "a certificate is for an instance as it stands; in place of sites, solve and verify "
            "instance.replace(required=sites)"
        )
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"certificate must be the name of a file, not {path!r:.40}")
    check_writable(path)


def run_certified(run: Callable[..., Result], problem: Problem, path: PathLike) -> Result:
    """``run`` is the pipeline, which takes the method's ``function``."""
    proofs: list[Proof] = []
    method = partial(certified, keep=proofs.append, most_bytes=_SIZE_SHARE * MAX_BYTES)
    began = time.perf_counter()
    try:
        result = run(function=method, quick_checks=False)
    except InfeasibleError as error:
        explained = _explained(problem, error)
        if proofs[0].no_plan:
            instance, seconds = problem.instance, time.perf_counter() - began
            none = NoPlan("exact", instance.k, instance.lambda_, True, str(explained), seconds)
            head = {"instance": instance.name, "model": problem.model}
            write_certificate(head | none.to_dict(), proofs[0], path)
            logging.getLogger("sdu_opt").info("wrote %s, which proves that there is no plan", path)
        else:
            logging.getLogger("sdu_opt").warning("no proof is finished, so %s is not written", path)
        raise explained from None
    write_certificate(result.to_dict(), proofs[0], path)
    logging.getLogger("sdu_opt").info("wrote %s", path)
    return result


def _explained(problem: Problem, error: InfeasibleError) -> InfeasibleError:
    """The quick checks were left out, and name the cause better."""
    try:
        check_possible(problem, Clock())
    except InfeasibleError as plainer:
        return plainer
    return error

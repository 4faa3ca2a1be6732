"""The method ``exact`` with a certificate.

A first pass finds the plan, as usual. Its proof rests on presolve and on fixing, which leave no
record, so a second pass proves the bound again. Only what that pass proves is reported.
"""

import logging
import math
from collections.abc import Callable
from contextlib import closing, suppress
from typing import NamedTuple

from sdu_opt.model.problem import Problem
from sdu_opt.runtime import solver_log
from sdu_opt.runtime.threads import Stopped, thread_pool
from sdu_opt.solvers.certifying.proof_tree import ProofNode, trivial_root
from sdu_opt.solvers.certifying.second_pass import SecondPass, has_trees
from sdu_opt.solvers.exact import refine_below_big_m
from sdu_opt.solvers.incumbent import Incumbent
from sdu_opt.solvers.infeasibility import check_possible, is_evidently_impossible
from sdu_opt.solvers.lagrangian.scaling import ScaledProblem
from sdu_opt.solvers.main_loop import MainLoop
from sdu_opt.solvers.method import Outcome, Run
from sdu_opt.solvers.primal.start import initial_incumbent

_FIRST_SHARE = 0.4  # of a limit is the most that the first pass gets, since the second is slower


class Proof(NamedTuple):
    """Leaves that hold each plan once, with their bounds in the units of ``scaled``. They may
    show that there is ``no_plan``."""

    scaled: ScaledProblem
    leaves: list[ProofNode]
    no_plan: bool = False


def certified(
    problem: Problem, run: Run, keep: Callable[[Proof], object], most_bytes: float
) -> Outcome:
    """``keep`` is given the proof of the outcome's bound, for a file of about ``most_bytes``.
    Raises ``InfeasibleError`` if it is evident that there is no plan."""
    if is_evidently_impossible(problem):  # the checker sees that without multipliers
        keep(_trivial_proof(problem)._replace(no_plan=True))
        check_possible(problem, run.clock)
    if run.clock.rule.target.is_strict and not run.clock.rule.is_limited:
        run.monitor.tell_pace()
    second = None
    with thread_pool(run.clock, run.threads) as pool:
        found = initial_incumbent(problem, run, pool)
        with closing(MainLoop(found, run, pool, proving=True)) as loop:
            share = _FIRST_SHARE if has_trees(problem, run.parameters) else 1.0
            with suppress(Stopped):  # the root's multipliers still give a bound
                loop.run(until=lambda: run.clock.used >= share or _is_stuck(loop, run))
                refine_below_big_m(loop, found, run.clock)
            solver_log.say("Proving the bound again without presolve, for the certificate")
            second = SecondPass(loop.root, found.plan, run, pool, most_bytes)
            second.run()
    if second is None:  # the time was up before the first multipliers
        keep(proof := _trivial_proof(problem))
        bound = proof.leaves[0].dual.bound * proof.scaled.unit
        return found.outcome()._replace(bound=bound, stopped=run.clock.stopped)
    keep(Proof(loop.root.lp.scaled, second.leaves(), second.incumbent.bound == math.inf))
    _notice_weaker(found, second.incumbent)
    return second.incumbent.outcome()


def _is_stuck(loop: MainLoop, run: Run) -> bool:
    """Whether the model is too large for a tree, and no limit will end the search."""
    return not loop.tree and not run.clock.rule.is_limited and loop.stalled


def _trivial_proof(problem: Problem) -> Proof:
    return Proof(scaled := ScaledProblem(problem, 1.0), [trivial_root(scaled)])


def _notice_weaker(found: Incumbent, proven: Incumbent) -> None:
    if found.meets_target and not proven.meets_target:
        cause = "the run was stopped" if proven.outcome().stopped else "it would grow too large"
        logging.getLogger("sdu_opt").warning(
            f"exact finished its own proof, but not the certificate, because {cause}; only what "
            "the certificate proves is reported"
        )

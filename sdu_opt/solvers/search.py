"""The method ``search``, which is the default: the main loop, until it stalls."""

from contextlib import closing

from sdu_opt.model.problem import Problem
from sdu_opt.runtime.threads import thread_pool
from sdu_opt.solvers.main_loop import MainLoop
from sdu_opt.solvers.method import Outcome, Run
from sdu_opt.solvers.primal.start import initial_incumbent


def search(problem: Problem, run: Run) -> Outcome:
    """Without a limit it stops when it stalls. With one it goes on, unless next to nothing is left
    to gain."""
    uses_limit = run.clock.rule.is_limited and run.clock.rule.use_limit

    def should_go_on() -> bool:
        negligible = run.parameters.negligible_gap * incumbent.expense
        return uses_limit and incumbent.expense - incumbent.bound >= negligible

    with thread_pool(run.clock, run.threads) as pool:
        incumbent = initial_incumbent(problem, run, pool)
        if not incumbent.finished:
            with closing(MainLoop(incumbent, run, pool, proving=False)) as loop:
                loop.run(until=lambda: loop.stalled and not should_go_on())
    return incumbent.outcome()

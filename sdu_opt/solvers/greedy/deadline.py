"""What the greedy methods do when the time limit or Ctrl-C cuts them short."""

import time

import numpy as np

from sdu_opt.model.arrays import Indices
from sdu_opt.model.deployment import Deployment
from sdu_opt.runtime.stopping import Clock
from sdu_opt.solvers.greedy.hard_limits import Needs, fitted
from sdu_opt.solvers.greedy.scores import Scores

# Seconds of processor time that a method gets whatever the limit. All but the largest instances
# need less, so their answers do not depend on the limit.
GRACE = 0.5


class Deadline:
    """Call it to learn whether to stop. ``reason`` then says why."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._started = time.thread_time()
        self.reason: str | None = None

    def __call__(self) -> bool:
        reason = self._clock.stopped  # a work limit must not make the plan depend on the time
        if reason not in (None, "work_limit") and time.thread_time() - self._started > GRACE:
            self.reason = reason
        return self.reason is not None


def completed(scores: Scores, picks: Indices) -> Deployment:
    """A quick plan from some sites, and more until they are k or, if k is free, meet the ``Needs``.
    Each further site is the best one for the cell that is then worst off, and every cell goes to
    its nearest."""
    problem = scores.problem
    sites = picks.tolist()
    if len(sites) < problem.counts.most:
        needs = Needs(problem)
        held = np.full(len(problem.distance), np.inf)
        for count in range(problem.counts.most):
            if count == len(sites):
                if count >= problem.counts.least and needs.are_met:
                    break
                eligible = needs.most_helpful()
                costs = problem.pair_cost(held.argmax(), eligible) + problem.opening[eligible]
                sites.append(int(eligible[costs.argmin()]))
            needs.add(sites[count])
            np.minimum(held, scores.losses(sites[count]), out=held)
    opened = np.array(sites)
    return fitted(problem, Deployment(opened, scores.nearest(opened)))

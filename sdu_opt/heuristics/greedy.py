"""The standard greedy for monotone submodular maximisation, evaluated lazily."""

import heapq
from collections.abc import Callable

import numpy as np

from sdu_opt.model.arrays import Indices, Mask


def lazy_greedy(
    gain: Callable[[int], float], add: Callable[[int], None], k: int, required: Mask, allowed: Mask
) -> Indices:
    """Pick k sites, each of largest ``gain``, with ties to the lowest index.

    Required sites come first, in greedy order among themselves. Gains only fall as ``add`` is
    called, so a site whose fresh gain still tops the heap is the plain greedy's pick.
    """
    heap = [(not required[s], -np.inf, int(s)) for s in np.flatnonzero(allowed)]
    heapq.heapify(heap)
    picks: list[int] = []
    while len(picks) < k:
        optional, _, site = heapq.heappop(heap)
        fresh = (optional, -gain(site), site)
        if heap and heap[0] < fresh:
            heapq.heappush(heap, fresh)
        else:
            add(site)
            picks.append(site)
    return np.array(picks)

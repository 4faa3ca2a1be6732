"""The capacitated p-median layout of the SJC, lin318 and p3038 sets."""

import numpy as np
from scipy.spatial.distance import cdist

from sdu_opt.inputs.benchmarks.medians import Lines, median_instance, node_count, whole
from sdu_opt.model.instance import Instance


def parse_capacitated(text: str, name: str) -> Instance:
    lines = Lines(text, "a capacitated p-median's")
    size, p = lines.numbers("n p")
    table = np.array([lines.numbers("x y capacity demand") for _ in range(node_count(size))])
    lines.check_end()
    points = table[:, :2]
    return median_instance(
        name,
        cdist(points, points),
        whole("p", p),
        "Capacitated p-median: cost is the Euclidean distance, not rounded and not weighted by "
        "demand.",
        workload=table[:, 3],
        capacity=table[:, 2],
        no_overflow=True,
        cell_positions=points,
    )

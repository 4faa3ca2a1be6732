"""Parts of an instance in short numbers, which keep its file small."""

import zlib

import numpy as np
from scipy.spatial.distance import cdist


def generator(name: str, attempt: int) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(name.encode()), attempt])


def costs(cells: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Distances as thousandths of the longest."""
    distance = cdist(cells, sites)
    return np.rint(1000 * distance / distance.max()) / 1000


def random_costs(cells: int, sites: int, rng: np.random.Generator) -> np.ndarray:
    return costs(rng.random((cells, 2)), rng.random((sites, 2)))


def noisy(
    means: np.ndarray, scenarios: int, variation: float, rng: np.random.Generator
) -> np.ndarray:
    """Whole workloads with gamma noise of this coefficient of variation."""
    noise = rng.gamma(variation**-2, variation**2, (len(means), scenarios))
    return np.rint(means[:, None] * noise)


def equal_servers(workload: np.ndarray, sites: int, k: int, headroom: float) -> np.ndarray:
    """Any k of them hold ``headroom`` times the mean workload."""
    return np.full(sites, np.ceil(headroom * workload.sum(axis=0).mean() / k))

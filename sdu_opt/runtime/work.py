"""The model of work: a measure of effort that repeats from run to run, whatever the machine's load.
Its unit here is about a nanosecond. A work limit, and the statistics, are in units of ``SECOND``.
"""

SECOND = 1e9
WORTH_SHARING = 6e5  # the least work that is worth cutting in two, for two threads


def pairs(count: float) -> float:
    """Visits to pairs that do not look at the scenarios."""
    return 5.0 * count


def entries(count: float) -> float:
    """Entries of the table of costs that are read in order."""
    return 1.5 * count


def products(count: float) -> float:
    """Elements that NumPy goes through."""
    return 0.5 * count


def scenario_loops(count: float, periods: int) -> float:
    """Passes over one row of scenarios, in float32."""
    return count * (12 + periods / 4) if periods else 0.0


def site_step(listed: float, periods: int) -> float:
    """A guess at one step over this many pairs, of which about a quarter are contested."""
    return pairs(listed) + scenario_loops(listed / 4, periods)


def steps(count: int, listed: int, cells: int, sites: int) -> float:
    """Steps of the relaxation, without their passes over the scenarios."""
    return count * pairs(listed + cells + 10 * sites)


def knapsack_pass(periods: int) -> float:
    """A pass over one item's scenarios in float64, with what is done around it."""
    return 6 + periods / 8


def knapsacks(operations: float) -> float:
    """As the covering bound counts them: a look at one pair is one."""
    return 4.0 * float(operations)


def swaps(count: float) -> float:
    """Looks at a swap of two cells in one scenario."""
    return 2.5 * count


def simplex(operations: float) -> float:
    """As the simplex method counts them: an entry of a dense row is one."""
    return 0.22 * operations


def calls(count: float) -> float:
    """Calls from Python into NumPy or a compiled loop."""
    return 5e3 * count


def parts(effort: float, threads: int) -> int:
    """Into how many tasks to cut this much work."""
    return max(min(int(2 * effort / WORTH_SHARING), threads), 1)

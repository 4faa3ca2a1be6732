"""The problem as a MILP, and the drivers of the solvers that it is given to."""

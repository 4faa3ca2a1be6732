"""The search: rounding, annealing and siting, and the schedule that runs them."""

"""Branch and bound, with a Lagrangian bound and reduced-cost fixing at every node."""

"""The Lagrangian lower bound on the expense, and the search for its best multipliers."""

"""The Lagrangian upper bound, and the search for prices that make it tight."""

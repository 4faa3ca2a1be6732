"""Nodes that have the LP's bound, from a few primal-dual steps each."""

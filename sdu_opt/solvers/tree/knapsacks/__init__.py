"""Nodes for a hard capacity in one scenario, whose bound is made of 0-1 knapsack problems."""

"""The tree whose nodes have the LP's bound, from a few primal-dual steps each."""

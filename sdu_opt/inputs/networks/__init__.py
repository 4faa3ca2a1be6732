"""Backhaul networks: their files, and the shortest paths through them."""

"""Searches over the number of sites, which solve the problem for one k at a time."""

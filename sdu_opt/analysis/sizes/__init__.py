"""The two searches over the number of sites, and what they share."""

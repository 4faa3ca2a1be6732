"""Certificates: the proofs that ``exact`` writes, and their checker."""

"""Primal heuristics: diving, annealing, large neighbourhoods, crossover and set cover."""

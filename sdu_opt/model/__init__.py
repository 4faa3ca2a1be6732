"""The data and the objective: instances, plans, their values, and results."""

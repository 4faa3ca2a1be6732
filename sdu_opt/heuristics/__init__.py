"""The paper's algorithm, its baselines, and the scenario-aware search."""

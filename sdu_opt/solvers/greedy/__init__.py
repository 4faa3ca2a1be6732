"""The paper's algorithms and the baselines."""

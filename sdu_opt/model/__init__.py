"""What every other part shares: the instance, its objective, plans, results and limits."""

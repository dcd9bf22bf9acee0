"""jaxpred against its peers and its budgets. Run `python -m benchmarks` from the repository root."""

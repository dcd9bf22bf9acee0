"""Blocks of replications, reduced to sums."""

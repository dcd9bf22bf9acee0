"""Simulation studies: study -> cells -> chunks -> mergeable sums -> results."""

"""The exponential workload in Numba."""

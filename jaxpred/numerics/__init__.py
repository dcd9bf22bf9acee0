"""Batched roots, optimisation, quadrature and special functions. Knows no statistics."""

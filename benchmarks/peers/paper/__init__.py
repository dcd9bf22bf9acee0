"""The study of paper.toml in Numba. The hazard is H(t) = (1 + rate t)^shape - 1."""

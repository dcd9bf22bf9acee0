"""Choosing the best plan, constants or prior, by simulation."""

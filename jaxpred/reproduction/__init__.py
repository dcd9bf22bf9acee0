"""The tables of the source papers, recomputed."""

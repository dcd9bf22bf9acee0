"""Study files, their cells, run folders and results."""

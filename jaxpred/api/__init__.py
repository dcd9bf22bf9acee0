"""The high level: check the input, compile, and return labelled tables."""

"""Compiling a function once, and keeping the program for later processes."""

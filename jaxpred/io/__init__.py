"""Data in: users' files and arrays, and the bundled data sets."""

"""One replication, as a pure function: simulate a test, apply the methods, and score them."""

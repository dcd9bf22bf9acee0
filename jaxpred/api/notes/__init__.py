"""The notes under an answer: what it assumes, and when to doubt it."""

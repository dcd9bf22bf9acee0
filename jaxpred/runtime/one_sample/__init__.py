"""The programs behind `fit`, `predict` and `forecast`."""

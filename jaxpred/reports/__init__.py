"""Results out: plots, the HTML report, and tables for papers."""

"""Future values, their predictive laws, and what is reported of them."""

"""What is built in, by name. The tables are made from these lists, and so is the command's help, which loads no JAX."""

FAMILIES = (
    "exponential",
    "shifted_exponential",
    "generalized_exponential",
    "weibull",
    "lognormal",
    "gamma",
    "loglogistic",
    "inverse_weibull",
    "burr12",
    "lomax",
    "gompertz",
    "chen",
    "kumaraswamy",
    "pareto",
)
"""Each is the name of its file in `families`."""

ALWAYS_BUILT_IN = FAMILIES[:5]
"""A program may count on these names beside a family of its own. Any other name is its own once it defines that."""

SCHEMES = (
    "type1",
    "type2",
    "hybrid1",
    "hybrid2",
    "generalized_hybrid1",
    "generalized_hybrid2",
    "unified_hybrid",
    "progressive",
    "progressive_hybrid1",
    "progressive_hybrid2",
    "generalized_progressive_hybrid",
    "adaptive_progressive",
    "improved_adaptive_progressive",
    "progressive_first_failure",
    "progressive_type1",
    "staggered",
    "inspection",
    "records",
    "lower_records",
    "pooled_records",
)
"""Each is the name of its function in `schemes`."""

SIMULATED_ONLY = ("staggered", "inspection")
"""The schemes whose data say for themselves how they were watched."""

METHODS = {
    "point": ("mlp", "bup", "cmp", "bayes_mean", "bayes_median", "linex_predictor", "entropy_predictor"),
    "interval": (
        "pivotal",
        "hcd",
        "shortest",
        "calibrated",
        "likelihood_ratio",
        "lawless",
        "lingappaiah",
        "bayes_interval",
        "bayes_hpd",
    ),
    "estimator": ("mle", "mps", "bayes_mean", "bayes_linex", "bayes_entropy", "lindley", "tierney_kadane"),
    "confidence": (
        "wald",
        "wald_linear",
        "likelihood_ratio",
        "bootstrap_percentile",
        "bootstrap_t",
        "bayes_interval",
        "bayes_hpd",
    ),
}
"""By their kind."""

LATER_METHODS = ("mps", "lindley", "tierney_kadane", "wald_linear", "bootstrap_percentile", "bootstrap_t")
"""A program may have a method of its own under one of these names, from before they were built in. It keeps it."""

SHORTEST = {"hcd": "pivotal", "shortest": "pivotal", "bayes_hpd": "bayes_interval"}
"""The intervals that choose both limits, each with the equal-tailed one of the same law."""

MEANS = ("bup", "bayes_mean")
FOR_FLEETS = (*MEANS, "cmp", "bayes_median", "pivotal", "bayes_interval")
LOSS_METHODS = {
    "linex": ("linex_predictor", "bayes_linex"),
    "entropy": ("entropy_predictor", "bayes_entropy"),
}
"""For each loss that has a parameter, its predictor and its estimator."""

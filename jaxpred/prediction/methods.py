"""The table of prediction methods, which the kernels, the API, the command and sweeps all read."""

from collections import ChainMap

from jaxpred.numerics.trees import real
from jaxpred.prediction import summaries
from jaxpred.prediction.beliefs import BELIEFS
from jaxpred.prediction.laws import CUT_ODDS
from jaxpred.prediction.plug_in import mean_rule

METHODS = {
    "mlp": summaries.likeliest(),
    "bup": summaries.mean("plug_in", lambda request: mean_rule(request.effort.mean_nodes).nodes),
    "cmp": summaries.median("plug_in"),
    "bayes_mean": summaries.mean("bayes", lambda request: real(CUT_ODDS)),
    "bayes_median": summaries.median("bayes"),
    "pivotal": summaries.tails("plug_in"),
    "hcd": summaries.conditional_densest(),
    "shortest": summaries.densest("plug_in"),
    "calibrated": summaries.tails("calibrated", total=None),
    "lawless": summaries.tails("lawless", exact_under=("type2", "progressive")),
    "lingappaiah": summaries.tails("lingappaiah", total="last_failure", exact_under=("type2",)),
    "bayes_interval": summaries.tails("bayes"),
    "bayes_hpd": summaries.densest("bayes"),
}
QUANTILES = {f"{belief}_quantile": summaries.quantiles(belief) for belief in BELIEFS}
EVERY_METHOD = ChainMap(METHODS, QUANTILES)

"""A Bayesian replication of a user's family with three parameters, on one core."""

import math
import time
from functools import partial
from typing import Any

import jax.numpy as jnp

import jaxpred
from benchmarks import timing
from benchmarks.races import Sweeps
from benchmarks.rows import Row, duration

LIMIT = 5e-3
STUDY = {
    "seed": 1,
    "steps": [1, 2],
    "methods": ["bayes_mean", "bayes_median", "bayes_interval"],
    "quantities": ["power", "shape", "scale"],
    "priors": ["a1=4,b1=4,a2=6,b2=4,a3=5,b3=3"],
    "family": {"name": "exponentiated_weibull", "power": 1.2, "shape": 1.5, "scale": 1},
    "scheme": {"name": "type2", "n": 30, "r": 20},
}


def log_survival(time: Any, power: Any, shape: Any, scale: Any) -> Any:
    return jnp.log(-jnp.expm1(power * jnp.log(-jnp.expm1(-((time / scale) ** shape)))))


def run(quick: bool) -> list[Row]:
    jaxpred.define_family(
        "exponentiated_weibull", log_survival, **dict.fromkeys(STUDY["quantities"], (0, math.inf))
    )
    count, sweeps = 2**10 if quick else 2**12, Sweeps(STUDY)
    sweeps(count)  # compiles
    each = timing.seconds(partial(sweeps, count), time.process_time) / count  # of all the cores together
    if not (sweeps.results.used == count).all():
        raise AssertionError("A Bayesian method gave no figures, so its time would mean nothing.")
    compared = "means of the parameters, and three predictions at two steps, from 20 failures, on one core"
    return [
        Row(
            "a Bayesian replication",
            compared,
            duration(each),
            target=f"under {duration(LIMIT)}",
            met=each < LIMIT,
        )
    ]

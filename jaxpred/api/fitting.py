"""`jaxpred.fit`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxpred.api import samples
from jaxpred.api.tables import table
from jaxpred.families import Family
from jaxpred.inference.exponential import mle
from jaxpred.inference.goodness import kolmogorov_smirnov
from jaxpred.specs import models


def fit(
    data: Any,
    *,
    family: str | type[Family] = "exponential",
    n: int | None = None,
    scheme: str | None = None,
    methods: str | Sequence[str] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Estimate the parameters. The arguments are those of `predict`."""
    lifetimes = models.family(family)
    models.names("method", "mle" if methods is None else methods, ["mle"])
    with jax.enable_x64(True):
        sample, _ = samples.observe(samples.lifetimes(data), lifetimes, scheme, settings | {"n": n})
        law, status = jax.jit(partial(mle, lifetimes))(sample)
        values = law.parameters | {"log_likelihood": jax.jit(type(sample).log_likelihood)(sample, law)}
        if not np.any(sample.survivors):
            test = jax.jit(kolmogorov_smirnov)(law, np.repeat(sample.times, sample.counts.astype(int)))
            values |= {"ks_distance": test.distance, "ks_p_value": test.p_value}
    rows = [
        {"quantity": name, "method": "mle", "value": float(value), "status": int(status)}
        for name, value in values.items()
    ]
    return table(rows, ["quantity", "method", "prior", "value", "status"])

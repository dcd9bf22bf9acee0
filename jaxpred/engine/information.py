"""The expected information I at the true parameters, and the criteria of a plan that come from it.

Under any rule that sees only the past, I = E Σ ∇log h(x) ∇log h(x)ᵀ over the failures seen. So it needs no fit.
For a failure within an interval that holds the hazard Δ, log tanh(Δ / 4) takes the place of log h.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxpred.families import Family
from jaxpred.inference.quantities import Quantity
from jaxpred.numerics.elementary import log, log1mexp
from jaxpred.schemes import Sample

_SINGULAR = 1e-12  # the share of a parameter's information that the others leave


def _gradient(function: Callable[[Family], Array], law: Family, free: Sequence[str]) -> Array:
    """In the free parameters, along a new first axis."""

    def at(values: Array) -> Array:
        return function(type(law).of(**law.parameters | dict(zip(free, values, strict=True))))

    return jnp.moveaxis(jax.jacfwd(at)(jnp.stack([law.parameters[name] for name in free])), -1, 0)


def of_test(law: Family, free: Sequence[str], sample: Sample) -> Float[Array, "parameter parameter"]:
    def log_hazards(law: Family) -> Array:
        if sample.lower:  # they run back in time, with the hazard f / F
            return law.log_density(sample.times) - log1mexp(law.cumulative_hazard(sample.times))
        if sample.last_working is not None:
            return log(jnp.tanh(jax.vmap(law.hazard_between)(sample.last_working, sample.times) / 4))
        return law.log_hazard(sample.times)

    slopes = jnp.where(sample.counts > 0, _gradient(log_hazards, law, free), 0)
    return (sample.counts * slopes[:, None] * slopes).sum(-1)


def gradients(law: Family, free: Sequence[str], quantities: Mapping[str, Quantity]) -> dict[str, Array]:
    return {name: _gradient(quantity.of, law, free) for name, quantity in quantities.items()}


def criteria(information: Any, slopes: Mapping[str, Any], xp: Any = jnp) -> dict[str, Any]:
    """By the metric's name, and after it the quantity's. They are infinite if I has no inverse.

    Parameters lie along the first axes, and any others are kept. `xp` is NumPy on the host.
    """
    size, determinant, regular = range(len(information)), 1, True
    rows = [[information[i][j] for j in size] for i in size]
    for k in size:  # Goodnight's (1979) sweep, which leaves minus the inverse
        regular &= rows[k][k] > _SINGULAR * information[k][k]
        pivot = xp.where(regular, rows[k][k], 1)
        determinant, column = determinant * pivot, [rows[i][k] / pivot for i in size]
        rows = [[rows[i][j] - column[i] * rows[k][j] for j in size] for i in size]
        for i in size:
            rows[i][k] = rows[k][i] = -1 / pivot if i == k else column[i]
    found = {"a_criterion": -sum(rows[i][i] for i in size), "d_criterion": 1 / determinant}
    for name, own in slopes.items():
        found[f"asymptotic_variance {name}"] = -sum(own[i] * rows[i][j] * own[j] for i in size for j in size)
    return {name: xp.where(regular, value, xp.inf) for name, value in found.items()}

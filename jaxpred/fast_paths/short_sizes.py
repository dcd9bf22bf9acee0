"""Quantiles for a random number of units, from `gamma_tails` in place of a quadrature for each size.

It applies where each size's rate has a gamma law. A quantile that rounding may have moved is `INEXACT`.
"""

from typing import cast

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxpred.fast_paths import gamma_tails
from jaxpred.inference.rates import GammaRate
from jaxpred.numerics.compiling import constant
from jaxpred.numerics.elementary import exp, expm1, log, log1p, softplus
from jaxpred.numerics.graphs import pooled
from jaxpred.numerics.quadrature import total
from jaxpred.numerics.results import Point, failed, flag, worst
from jaxpred.numerics.trees import real, static
from jaxpred.prediction.laws.base import CUT_ODDS, Law, Predictive
from jaxpred.prediction.laws.random_size import SizeMixture
from jaxpred.prediction.targets.base import NextFailure
from jaxpred.status import Status

_ACCURACY = 1e-6  # of the smaller tail


class _Wait(Law):
    weights: Float[Array, " size"]
    survivors: Float[Array, " size"]
    exposures: Float[Array, " size"]
    shape: Array
    step: Array
    terms: int = static()

    last_stride = 1e-5

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        chances = gamma_tails.none_fail(self.survivors, self.shape, x / self.exposures, self.terms)
        *earlier, chosen = gamma_tails.fewer_than(self.survivors, gamma_tails.differences(chances))
        for step, own in enumerate(earlier, 1):
            chosen = jnp.where(self.step == step, own, chosen)
        above = jnp.clip(total(self.weights * chosen), 1e-300, 1 - 1e-16)
        return log1p(-above), log(above)

    def guess(self, odds: Array) -> Array:
        """Exact for the first failure of one size."""
        speed = total(self.weights * (self.survivors - (self.step - 1) / 2) / self.exposures)
        return constant(self.step * expm1(softplus(odds) / self.shape) ** (self.step**-0.7) / speed)

    def invert(self, odds: Array) -> Point:
        wait, status = super().invert(odds)
        error = total(self.weights * gamma_tails.rounding(self.survivors, self.shape, self.terms))
        return Point(wait, worst(status, flag(error * (1 + exp(-odds)) > _ACCURACY, Status.INEXACT)))


class ShortSizeMixture(SizeMixture):
    """Densities, and the rare capped mean, still take the quadrature."""

    terms: int = static()

    def inverses(self, odds: Array) -> Point:
        rate, target = self.parts.belief, cast(NextFailure, self.parts.target)
        # A lane with no law must hold up no other.
        shape = jnp.where(failed(self.status), jnp.nan, rate.shape[0])
        weights = exp(self.belief.log_weights)
        wait = _Wait(weights, target.survivors, rate.exposure, shape, self.target.step, self.terms)
        return pooled(_Wait.invert, wait, odds)

    def mean(self) -> Point:
        return self.on_clock(self.mean_wait(Point(real(0), self.status)))

    def capped_mean(self, cuts: Point, size: int = 40) -> Point:
        return super().capped_mean(jax.vmap(self.invert)(real(CUT_ODDS)), size)


def shortened(law: Predictive, last_step: int) -> Predictive:
    if isinstance(law, SizeMixture) and isinstance(law.parts.belief, GammaRate):
        return ShortSizeMixture(**vars(law), terms=last_step)
    return law

"""Bayes estimates. A loss is the expectation that it needs, and the way back from it to an estimate."""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.nn import logsumexp
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.quantities import Quantity
from jaxpred.inference.sampler import weighted
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.elementary import log
from jaxpred.numerics.results import Point, failed, flag, settle, worst
from jaxpred.numerics.trees import Tree, real
from jaxpred.status import Status

CAP = 0.999
"""The quantile at which values are capped where their mean is infinite."""


class Loss(Tree):
    """The estimate under a loss is a function of E x^power exp(exponent x)."""

    def moment(self) -> tuple[Array | float, Array | float]:
        """That power and that exponent."""
        raise NotImplementedError

    def values(self, quantity: Quantity, laws: Family) -> Array:
        """The quantity, on the scale that the other methods take."""
        return quantity.of(laws)

    def scaled(self, figures: Array) -> Array:
        """Positive figures, on that scale."""
        return figures

    def log_size(self, values: Array) -> Array:
        """The logarithm of the absolute value of what is averaged."""
        raise NotImplementedError

    def minimiser(self, nodes: Nodes, values: Array) -> Array:
        raise NotImplementedError

    def from_log_mean(self, log_mean: Array) -> Array:
        """The estimate, if what is averaged is positive."""
        raise NotImplementedError

    def log_terms(self, nodes: Nodes, values: Array) -> Array:
        return jnp.where(nodes.log_weights > -jnp.inf, nodes.log_weights + self.log_size(values), -jnp.inf)

    def fallback(self, nodes: Nodes, values: Array) -> Point:
        """What to report where the expectation is infinite."""
        return Point(real(jnp.nan), flag(True, Status.UNDEFINED))

    def balanced(self, bayes: Point, classical: Point, weight: Array) -> Point:
        """The figure under the balanced loss, which puts that weight on the loss against the `classical` figure."""
        log_weights = log(jnp.stack([1 - weight, weight]))[:, None]
        values = self.scaled(jnp.stack([bayes.value, classical.value]))[:, None]
        value = self.minimiser(Nodes.on_grid(None, log_weights, bayes.status), values)  # type: ignore[arg-type]
        lost = jnp.where(failed(classical.status) & (weight > 0), classical.status, 0)
        return settle(Point(value, bayes.status), lost)


class SquaredError(Loss):
    """The loss (e - θ)^2, for an estimate e of θ.

        estimate = E[θ]

    Where that is infinite, θ is capped at its 0.999 quantile and the status is `CAPPED`. If θ can also be
    negative, the estimate is `UNDEFINED`.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> belief = k.posterior(k.Exponential, sample, k.GammaPrior(a=0, b=0))  # the rate is Gamma(3, 12)
        >>> value, status = jax.jit(k.estimate)(belief, k.Parameter("rate"), k.SquaredError())
        >>> print(f"{value:.4f}")  # 3 / 12
        0.2500
    """

    __public__ = ()

    def moment(self) -> tuple[float, float]:
        return 1.0, 0.0

    def log_size(self, values: Array) -> Array:
        return log(jnp.abs(values))

    def minimiser(self, nodes: Nodes, values: Array) -> Array:
        return nodes.mean(values)

    def from_log_mean(self, log_mean: Array) -> Array:
        return jnp.exp(log_mean)

    def fallback(self, nodes: Nodes, values: Array) -> Point:
        order = jnp.argsort(values.ravel())
        weights = jnp.exp(nodes.log_weights).ravel()[order]
        cap = jnp.interp(CAP, jnp.cumsum(weights) - weights / 2, values.ravel()[order])
        signed = nodes.mean(real(values < 0)) > 0
        return Point(
            nodes.mean(jnp.minimum(values, cap)), worst(Status.CAPPED, flag(signed, Status.UNDEFINED))
        )


class Linex(Loss):
    """The LINEX loss exp(v (e - θ)) - v (e - θ) - 1, for an estimate e of θ.

        estimate = -log E[exp(-v θ)] / v

    Attributes:
        asymmetry: v, a scalar other than 0. A positive one punishes overestimates more.

    Examples:
        >>> belief = k.from_draws(k.Exponential.of(rate=jnp.array([0.25, 0.5])))
        >>> value, status = jax.jit(k.estimate)(belief, k.Parameter("rate"), k.Linex(4))
        >>> print(f"{value:.4f}")  # -log((exp(-1) + exp(-2)) / 2) / 4
        0.3450
    """

    __public__ = ("asymmetry",)

    asymmetry: ArrayLike

    def moment(self) -> tuple[float, Array]:
        return 0.0, -real(self.asymmetry)

    def log_size(self, values: Array) -> Array:
        return -real(self.asymmetry) * values

    def minimiser(self, nodes: Nodes, values: Array) -> Array:
        def near_one() -> Array:
            return jnp.log1p(nodes.mean(jnp.expm1(jnp.minimum(self.log_size(values), 700))))

        # The asymmetry has the inverse unit of the values, so their product can be so small that this is all rounding.
        log_mean = logsumexp(self.log_terms(nodes, values))
        return self.from_log_mean(where_needed(jnp.abs(log_mean) < 1e-6, near_one, log_mean))

    def from_log_mean(self, log_mean: Array) -> Array:
        return -log_mean / self.asymmetry


class GeneralEntropy(Linex):
    """The loss (e / θ)^δ - δ log(e / θ) - 1, for an estimate e of a positive θ: LINEX in the logarithm.

        estimate = E[θ^-δ]^(-1 / δ)

    Attributes:
        asymmetry: δ, a scalar other than 0. A positive one punishes overestimates more.

    Examples:
        >>> belief = k.from_draws(k.Exponential.of(rate=jnp.array([0.25, 0.5])))
        >>> value, status = jax.jit(k.estimate)(belief, k.Parameter("rate"), k.GeneralEntropy(1))
        >>> print(f"{value:.4f}")  # the harmonic mean
        0.3333
    """

    def moment(self) -> tuple[Array, float]:  # type: ignore[override]
        return -real(self.asymmetry), 0.0

    def values(self, quantity: Quantity, laws: Family) -> Array:
        return quantity.log_of(laws)

    def scaled(self, figures: Array) -> Array:
        return log(figures)

    def from_log_mean(self, log_mean: Array) -> Array:
        return jnp.exp(super().from_log_mean(log_mean))


class Approximation(Tree):
    """It stands for a posterior, but has no nodes, and gives estimates alone."""

    def estimate(self, quantity: Quantity, loss: Loss) -> Point:
        raise NotImplementedError


def by_parameter(linex: Any = None, entropy: Any = None) -> dict[str, Loss]:
    """The losses whose parameters are given, under the names of those."""
    losses = {"linex": Linex(linex), "entropy": GeneralEntropy(entropy)}
    return {name: loss for name, loss in losses.items() if loss.asymmetry is not None}


def estimate(posterior: Any, quantity: Quantity, loss: Loss) -> Point:
    """The Bayes estimate of a quantity: the value of least posterior expected loss.

    Args:
        posterior: What `posterior`, `sample_posterior`, `from_draws`, `lindley` or `tierney_kadane` gave.
        quantity: A `Parameter`, `Reliability`, `Hazard` or `Quantile`.
        loss: `SquaredError`, `Linex` or `GeneralEntropy`, each of which gives its formula.

    Returns:
        A scalar `Point`. Where the expectation is infinite it is `UNDEFINED`, or `CAPPED` under squared error.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> belief = k.posterior(k.Exponential, sample, k.GammaPrior(a=0, b=0))  # the rate is Gamma(3, 12)
        >>> value, status = jax.jit(k.estimate)(belief, k.Parameter("rate"), k.SquaredError())
        >>> print(f"{value:.4f}")  # 3 / 12
        0.2500
    """
    if isinstance(posterior, Approximation):
        return posterior.estimate(quantity, loss)
    posterior = weighted(posterior)
    nodes = posterior.nodes(quantity, linear=isinstance(loss, SquaredError))
    values = jnp.broadcast_to(loss.values(quantity, nodes.laws), nodes.log_weights.shape)
    value, rough = loss.minimiser(nodes, values), loss.minimiser(nodes.halved(), values)
    terms = loss.log_terms(nodes, values)
    rim_share = jnp.where(nodes.rim, jax.nn.softmax(terms, (0, 1)), 0).sum()
    exists = quantity.apply(lambda own: posterior.has_moment(own, *loss.moment()))
    exists &= jnp.isfinite(value) & (terms.max() < jnp.inf)
    if isinstance(posterior, Nodes):
        # No formula settles every case here, so an integrand that is alive at the rim counts as divergent.
        exists &= ~(rim_share > 0.02)
    # A quantity with both signs may be estimated near zero, so errors are set against its spread too.
    spread = nodes.mean(jnp.minimum(jnp.abs(quantity.of(nodes.laws)), 1))
    inexact = (
        jnp.maximum(100 * rim_share, jnp.abs(rough - value) / jnp.maximum(jnp.abs(value), spread))
        > nodes.tolerance
    )
    found = where_needed(
        ~exists, lambda: loss.fallback(nodes, values), Point(value, flag(inexact, Status.INEXACT))
    )
    return settle(found, nodes.status)

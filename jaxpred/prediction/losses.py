"""Bayes predictors under any loss, from the density of the predictive law."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.inference.losses import Loss
from jaxpred.inference.nodes import Nodes
from jaxpred.numerics.elementary import log
from jaxpred.numerics.quadrature import sinh_rule
from jaxpred.numerics.results import Point, failed, flag, settle, worst
from jaxpred.numerics.trees import real
from jaxpred.prediction.laws.base import LOG_RANGE, Predictive
from jaxpred.status import Status

_NODES = 96
_REACH = 50.0  # of the rule, in widths of the law
_TOLERANCE = 3e-3  # on halving the rule, whose own error is about the square of that


def predictor(law: Predictive, loss: Loss) -> Point:
    """The value of least expected loss, or `UNDEFINED` where that is infinite for every value."""
    power, exponent = loss.moment()
    quartiles = law.inverses(real([-1, 0, 1]))
    waits, log_weights = _rule(law, quartiles.value, -real(exponent))
    nodes = Nodes.on_grid(None, log_weights[:, None], law.status)  # type: ignore[arg-type]
    values = loss.scaled(law.start + waits)[:, None]
    value, rough = (loss.minimiser(own, values) - law.start for own in (nodes, nodes.halved()))
    shares = jax.nn.softmax(loss.log_terms(nodes, values)[:, 0])
    inexact = ~(jnp.abs(rough - value) <= _TOLERANCE * value) | (shares[1] + shares[-2] > _TOLERANCE / 30)
    status = worst(quartiles.status.max(), flag(inexact, Status.INEXACT), law.trust_at(value))
    return law.on_clock(Point(value, status), flag(~law.has_moment(power, exponent), Status.UNDEFINED))


def _rule(law: Predictive, quartiles: Array, decay: Array) -> tuple[Array, Array]:
    """Waits and their log probabilities. The first and the last stand for all that lies beyond them."""
    longest = lax.stop_gradient(law.ceiling())
    lower, middle, upper = -log(
        jnp.maximum(1 / jnp.maximum(quartiles, 1e-9 * quartiles[2]) - 1 / longest, 1e-300)
    )
    # A steep exponential loss hangs on waits far shorter than the typical one.
    tilted = -log(jnp.exp(-middle) + jnp.maximum(decay, 0) / law.target.step)
    width = jnp.minimum(upper - middle, middle - lower)
    ends = jnp.clip(jnp.stack([tilted - _REACH * width, middle + _REACH * width]), -LOG_RANGE, LOG_RANGE)
    # Nearer the end than this, a wait could not be told from it.
    last = jnp.minimum(ends[1], log(longest) + 25)
    logs, weights = sinh_rule((tilted + middle) / 2, 2 * width + (middle - tilted) / 2, ends[0], last, _NODES)
    waits = 1 / (jnp.exp(-logs) + 1 / longest)
    masses = lax.map(law.log_density, waits) + log(weights * waits * (1 - waits / longest))
    below, above = jax.vmap(law.log_tails)(waits[:: _NODES - 1])
    masses = masses.at[0].set(below[0]).at[-1].set(above[1])
    return waits, jnp.where(masses < jnp.inf, masses, -jnp.inf)


def balanced_median(law: Predictive, mlp: Point, weight: Array) -> Point:
    """The median of the law mixed with a point of this weight: that point, kept between two of the law's quantiles."""
    edge = jnp.where(weight < 0.5, 0.5 / (1 - weight), 0.5)
    (lower, upper), statuses = law.quantile(jnp.stack([1 - edge, edge]))
    value = jnp.where(weight < 0.5, jnp.clip(mlp.value, lower, upper), mlp.value)
    lost = jnp.where(failed(mlp.status) & (weight > 0), mlp.status, 0)
    return settle(Point(jnp.where(weight > 0, value, lower), statuses.max()), lost)

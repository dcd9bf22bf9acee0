"""A mixture over a grid, as the survival function of every step at a few dozen times.

Solving each quantile of each step on the mixture takes about a thousand passes over its nodes. Here
one pass serves every step and every prior, and the solvers then work on an interpolant. It applies to
failures at any steps for which it `repays`.
"""

import math
from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from jaxpred.families import Family
from jaxpred.families.generalized_exponential import GeneralizedExponential
from jaxpred.fast_paths import conjugate_factor, gamma_tails
from jaxpred.fast_paths.interpolated import Axis, ErrorBounds, Interpolated
from jaxpred.inference.grid import GridPosterior
from jaxpred.inference.importance import SampledPosterior
from jaxpred.numerics.compiling import stored
from jaxpred.numerics.elementary import exp, expm1, log, whole_power
from jaxpred.numerics.special import log_choose
from jaxpred.numerics.transforms import log_v
from jaxpred.numerics.trees import Tree, real, take
from jaxpred.prediction.targets.base import Target

_RUN = 16  # steps


def repays(steps: Sequence[int]) -> bool:
    """A table has every step up to the last, at ever more times. One step alone costs about as much as 32 in it."""
    return max(steps, default=0) <= min(max(32 * len(steps), 64), 1024)


class SurvivalTable(Tree):
    nodes: GridPosterior
    axis: Axis
    curves: Float[Array, "step 2 time"]  # from the full quadrature, and from the rough one
    errors: ErrorBounds
    least: Float[Array, " step"]

    @classmethod
    def of(
        cls,
        nodes: GridPosterior,
        start: Array,
        survivors: Array,
        *,
        units: int,
        members: int = 1,
        terms: int,
        points: int,
        reach: float,
    ) -> "SurvivalTable":
        """For steps up to `terms`, of at most `units` survivors. With five steps it has about `points` times."""
        m = jnp.maximum(real(survivors), 1)
        # The times must not depend on the prior, or priors could not share the work at them.
        centre = nodes.centre.elapsed(start, 1 / (members * m)) * math.sqrt(terms)
        if isinstance(nodes, SampledPosterior):  # its far tail is noise, which the interpolant must not reach
            points, reach = 4 * points // 3, 0.6 * reach
        end, size = nodes.centre.support[1], points * math.sqrt(max(terms, 5) / 5)
        axis = Axis.around(centre, end - start if end < math.inf else None, reach, 8 * round(size / 8))
        waits = axis.wait(real(jnp.arange(axis.size)))
        if isinstance(nodes, conjugate_factor.GammaFactorPosterior):
            masses = conjugate_factor.masses(nodes, start, m, waits, terms, units, members)
            above = jnp.stack(gamma_tails.fewer_than(m, masses))
        else:
            above = _fewer_than(nodes, start, m, waits, terms, units, members)
        # Rounding swamps a cdf below the upper bound, where the survival function is as good as 1.
        curves = log(-log(jnp.clip(above, 1e-300, 1 - 1e-14)))
        least = jnp.full(terms, -jnp.inf)
        if isinstance(nodes, conjugate_factor.GammaFactorPosterior):
            errors = jnp.stack([conjugate_factor.rounding(nodes, m, step + 1) for step in range(terms)])
            curves, least = _continued(curves, log(waits), log(100 * errors))
        return cls(nodes, axis, curves, ErrorBounds.of(curves[:, 0], waits, nodes.centre.smooth), least)

    def law(self, target: Target) -> Interpolated:
        (curve, rough), errors, least = take(
            (self.curves, self.errors, self.least), target.step.astype(int) - 1
        )
        return Interpolated(self.nodes, target, self.axis, curve, rough, errors, least)


def _continued(curves: Float[Array, "step 2 time"], log_waits: Array, floors: Array) -> tuple[Array, Array]:
    """Below its floor a curve is noise, and a power of the wait stands in. Also gives the entry where that ends."""
    lines = real(jnp.arange(1, len(curves) + 1))[:, None, None] * log_waits
    clear = curves[:, :1] > floors[:, None, None]
    first = jnp.argmax(clear, -1, keepdims=True)
    least = jnp.where(clear[:, 0, 0], -jnp.inf, jnp.take_along_axis(curves, first, -1)[:, 0, 0])
    return jnp.where(clear, curves, lines + jnp.take_along_axis(curves - lines, first, -1)), least


@singledispatch
def _surviving(law: Family, start: Array, wait: Array) -> Array:
    """The chance that a unit which works at `start` outlasts the wait."""
    hazard = stored(law.accrued(start, wait))
    return stored(jnp.exp(-hazard.ravel())).reshape(hazard.shape)  # a short inner loop would not vectorise


@_surviving.register
def _(law: GeneralizedExponential, start: Array, wait: Array) -> Array:
    # One exponential for each pair of a shape and a time. The rest depends on just one of the two.
    before = log_v(jnp.where(start > 0, law.log_rate + log(start), 0))
    share = exp(log_v(law.log_rate + log(start + wait)) - before)
    depth = exp(jnp.clip(law.log_shape + before, -300, 300))
    return expm1(-depth * share) * stored(jnp.where(start > 0, 1 / expm1(-depth), -1))


def _fewer_than(
    nodes: GridPosterior, start: Array, m: Array, waits: Array, terms: int, units: int, members: int
) -> Float[Array, "step 2 time"]:
    """The chances of fewer than 1, 2, ... failures within each wait.

    Nodes are summed in four classes, by the parity of their row and column, from which both quadratures follow.
    """
    # A binomial chance is the one before times the odds. That would leave the range, so each run starts afresh.
    run = min(terms, _RUN)
    firsts = real(range(0, terms, run))
    least = jnp.exp(-600 / (jnp.maximum(m, run) if terms == run else run))
    log_ways = jnp.where(firsts <= m, jax.vmap(log_choose, (None, 0))(m, jnp.minimum(firsts, m)), -jnp.inf)

    def paired(leaf: Array) -> Array:
        """By pair of rows, the row in its pair, the pair of columns, and the column in its pair."""
        rows, columns = leaf.shape
        return leaf.reshape(rows // 2, 2, -1, min(columns, 2))[..., None]

    def leading(alive: Array) -> Array:
        """The chance of the first number of failures in each run."""
        if terms == run:
            return whole_power(alive, m, units)[None]
        failed, failing = firsts[:, None], log(jnp.maximum(1 - alive, 1e-300))
        return exp(log_ways[:, None] + failed * failing + jnp.maximum(m - failed, 0) * log(alive))

    def add_rows(sums: list[Array], rows: Any) -> tuple[list[Array], None]:
        laws, weights = stored(rows)
        alive = stored(_surviving(laws, start, waits) ** members)
        flat = alive.ravel()  # in a short inner loop, only sums and products vectorise
        counted = flat > least
        flat = jnp.where(counted, jnp.where(flat < 1, flat, 1), least)
        first, odds = (
            stored(x).reshape(-1, *alive.shape) for x in (jnp.where(counted, leading(flat), 0), 1 / flat - 1)
        )

        def mass(j: int, k: int) -> Array:
            return weights[:, k] * (first[:, :, k] * odds[:, :, k] ** j)

        # Written out, since a reduction would not vectorise.
        return [total + sum(mass(j, k) for k in range(alive.shape[1])) for j, total in enumerate(sums)], None

    def both(by_class: Array) -> Array:
        even_rows = sum(by_class[0])
        even_columns = sum(by_class[:, 0]) if by_class.shape[1] > 1 else 0
        return jnp.stack([even_rows + sum(by_class[1]), even_rows + even_columns])

    def in_run(first: Array, sums: list[Array]) -> Array:
        return jnp.stack(gamma_tails.fewer_than(m, [both(own) / totals for own in sums], first))

    laws, weights = jax.tree.map(paired, (nodes.laws, exp(nodes.log_weights)))
    zeros = [jnp.zeros((len(firsts), 2, weights.shape[3], len(waits)))] * run
    totals = both(weights.sum(0).sum(1))
    within = jax.vmap(in_run)(firsts, lax.scan(add_rows, zeros, (laws, weights))[0])
    before = jnp.pad(jnp.cumsum(within[:-1, -1], 0), [(1, 0), (0, 0), (0, 0)])
    return (within + before[:, None]).reshape(-1, 2, len(waits))[:terms]

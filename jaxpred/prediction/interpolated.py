"""The tuned form of a node mixture, for sweeps.

Solving each quantile of each step on the mixture takes about a thousand passes over its nodes. Here
one pass at each of a few dozen times gives the survival function of every step and every prior at
once, and the solvers then work on an interpolant of that table.
"""

import math
from itertools import accumulate

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.inference.grid import GridPosterior
from jaxpred.inference.nodes import Nodes
from jaxpred.numerics.elementary import log, log1mexp, log1p
from jaxpred.numerics.quadrature import asinh
from jaxpred.numerics.results import Point, flag, worst
from jaxpred.numerics.trees import Tree, real, static
from jaxpred.prediction.node_mixture import Checked
from jaxpred.prediction.targets import NextFailure
from jaxpred.status import Status

_WIDTH = 3.0  # in log time, of the evenly spaced middle of the table


class Axis(Tree):
    """Waits whose logarithms are centre + _WIDTH sinh(first + spacing j)."""

    centre: Array
    first: Array
    spacing: Array

    def wait(self, position: Array) -> Array:
        grown = jnp.exp(self.first + self.spacing * position)
        return jnp.exp(self.centre + _WIDTH * (grown - 1 / grown) / 2)

    def position(self, wait: Array) -> Array:
        return (asinh((log(wait) - self.centre) / _WIDTH) - self.first) / self.spacing


class Interpolated(Checked):
    """`curve` holds log(-log P(wait > t)) along the axis. It is smooth, and nearly straight in both tails."""

    target: NextFailure
    axis: Axis
    curve: Array
    rough_curve: Array
    finite_mean: Array
    posterior_status: Array
    limit: float = static()
    order: int = static(default=6)

    @property
    def start(self) -> Array:
        return self.target.start

    @property
    def status(self) -> Array:
        return worst(self.posterior_status, self.target.status)

    @property
    def tolerance(self) -> float:
        return self.limit

    def rough(self) -> "Interpolated":
        return self.replace(curve=self.rough_curve, order=4)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        position, size = self.axis.position(x), len(self.curve)
        inside = jnp.clip(position, 0, size - 1)
        first = jnp.clip(jnp.floor(lax.stop_gradient(inside)) - (self.order // 2 - 1), 0, size - self.order)
        differences = list(lax.dynamic_slice(self.curve, (first.astype(int),), (self.order,)))
        value, factor = differences[0], real(1)
        for k in range(1, self.order):  # Newton's forward differences
            differences = [b - a for a, b in zip(differences, differences[1:], strict=False)]  # noqa: RUF007
            factor = factor * (inside - first - (k - 1)) / k
            value = value + factor * differences[0]
        # Before the table the cdf is a power of the wait. After it the curve only has to keep rising.
        early = self.target.step * jnp.minimum(log(x / self.axis.wait(real(0))), 0)
        hazard = jnp.exp(value + early + jnp.maximum(position - inside, 0))
        return log1mexp(hazard), -hazard

    def log_density(self, x: Array) -> Array:
        above, slope = jax.jvp(lambda x: self.log_tails(x)[1], (x,), (jnp.ones_like(x),))
        return above + log(jnp.maximum(-slope, 1e-300))

    def guess(self, odds: Array) -> Array:
        passed = (self.curve < log(log1p(jnp.exp(odds)))).sum()
        return jnp.where(jnp.isnan(self.curve[0]), jnp.nan, self.axis.wait(real(passed) - 0.5))

    def invert(self, odds: Array) -> Point:
        x, status = super().invert(odds)
        position = self.axis.position(x)
        return Point(x, worst(status, flag(position > len(self.curve) - 1, Status.INEXACT)))

    def mean_wait(self, cuts: Point) -> Point:
        first, last = self.axis.wait(real([0, len(self.curve) - 1]))
        # A finite mean is the capped one and the area beyond, to where the table ends.
        ends = jnp.where(self.finite_mean, jnp.stack([jnp.minimum(cuts.value[2], last), last]), cuts.value[2])
        value, status = self.checked_mean(
            Point(jnp.append(jnp.maximum(cuts.value, first), ends[1]), cuts.status), len(self.curve) // 2
        )
        spill = last * jnp.exp(self.log_tails(last)[1]) / value
        beyond = jnp.where(self.finite_mean, spill > self.limit / 200, cuts.value[2] > last)
        status = jnp.where(self.finite_mean & (status == jnp.int32(Status.CAPPED)), 0, status)
        return Point(value, worst(status, flag(beyond, Status.INEXACT)))


class Table(Tree):
    """The curves of every step up to the last, for one posterior."""

    nodes: Nodes
    axis: Axis
    curves: Array  # by quadrature, then step, then time

    @classmethod
    def of(cls, nodes: GridPosterior, target: NextFailure, points: int, reach: float) -> "Table":
        """`target` is the first step's."""
        assert target.terms is not None
        terms, m = target.terms, target.survivors
        size = round(points * math.sqrt(max(terms, 5) / 5))
        first, last = math.asinh(-0.5 * reach / _WIDTH), math.asinh(reach**2 / 9 / _WIDTH)
        # The times must not depend on the prior, or priors could not share the hazards at them.
        unit = nodes.centre.elapsed(target.start, 1 / m)
        axis = Axis(log(unit * math.sqrt(terms)), real(first), real((last - first) / (size - 1)))
        weights = jnp.exp(jnp.stack([nodes.log_weights, nodes.rough_log_weights])).reshape(2, -1)
        before, most = nodes.laws.hazard_by(target.start), 600 / jnp.maximum(m, terms)

        def masses(wait: Array) -> Array:
            """The chances of exactly 0, 1, ... failures by then, without their binomial coefficients."""
            hazard = (nodes.laws.cumulative_hazard(target.start + wait) - before).ravel()
            hazard = jnp.where(hazard < most, jnp.maximum(hazard, 0), most)
            term, odds = jnp.exp(-m * hazard), jnp.exp(hazard) - 1
            # Powers by squaring, as one elementwise expression: a stack of rows would not vectorise.
            count = jnp.arange(terms + 1)[:, None]
            for bit in range(terms.bit_length()):
                term, odds = term * jnp.where(count >> bit & 1, odds, 1), odds * odds
            return jnp.einsum("wn,jn->wj", weights, term)

        ways = jnp.cumprod(
            jnp.maximum(m + 1 - jnp.arange(terms + 1), 0).at[0].set(1) / jnp.maximum(jnp.arange(terms + 1), 1)
        )
        exactly = list(
            jnp.moveaxis(lax.map(masses, axis.wait(real(jnp.arange(size)))) * ways, (0, 1, 2), (2, 1, 0))
        )
        fewer = list(accumulate(exactly))
        more = jnp.where(fewer[-1] < 1 - 1e-12, 1 - fewer[-1], 0)
        above, below = (
            jnp.stack(fewer[:-1], 1),
            jnp.stack(list(accumulate(exactly[:0:-1], initial=more))[:0:-1], 1),
        )
        hazards = jnp.where(below < 0.5, -log1p(-below), -log(jnp.maximum(above, 1e-300)))
        return cls(nodes, axis, log(jnp.maximum(hazards, 1e-300)))

    def law(self, target: NextFailure) -> Interpolated:
        curve, rough = self.curves[:, target.step.astype(int) - 1]
        return Interpolated(
            target, self.axis, curve, rough, self.nodes.finite_mean, self.nodes.status, self.nodes.tolerance
        )

"""A fit whose coordinates do not straighten its ridges, and may not be identified: of a user's family, or to field data."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.inference.likelihood import Likelihood
from jaxpred.numerics.elementary import log
from jaxpred.numerics.newton import Maximum, Objective, Vector, maximise, solve_negated
from jaxpred.numerics.results import failed, flag, worst
from jaxpred.numerics.ridges import follow_ridge, past_lesser_peak
from jaxpred.numerics.trees import Rows, real
from jaxpred.schemes.kinds import Kind
from jaxpred.status import Status

_ROUNDS = 4
_LEAST_SHARE = 1e-13  # of a parameter's effect that the others cannot mimic: a little over rounding


class _Start(NamedTuple):
    point: Vector
    far: Array  # whether it lies far along a ridge, so that if no peak is found from it there is none
    moved: Array  # past a lesser peak
    unsure: Array  # that it is the highest


def own_family_maximum(likelihood: Likelihood, first: Vector, rescue: bool) -> Maximum:
    still = lax.stop_gradient(likelihood)
    start = _better_start(still.objective(), lax.stop_gradient(first), rescue)
    top = maximise(likelihood.objective(), start.point, rescue=rescue and ~start.far)
    # Until the last attempt, a search that failed may only have stopped in a bad place.
    unidentified = _unidentified(still, lax.stop_gradient(top.point)) & (rescue | ~failed(top.status))
    none = unidentified | (failed(top.status) & start.far & rescue)
    return top._replace(
        status=worst(top.status, flag(start.unsure, Status.INEXACT), flag(none, Status.NO_MLE))
    )


def _better_start(objective: Objective, first: Vector, rescue: bool) -> _Start:
    def followed(start: _Start) -> _Start:
        point, level = follow_ridge(objective, start.point) if rescue else (start.point, False)
        return start._replace(point=point, far=start.far | level)

    def improve(carry: tuple[int, _Start]) -> tuple[int, _Start]:
        start = followed(carry[1])
        point, moved, unsure = past_lesser_peak(objective, start.point)
        return carry[0] + 1, _Start(point, start.far | moved, moved, unsure)

    start = _Start(tuple(map(real, first)), jnp.asarray(False), jnp.asarray(True), jnp.asarray(False))
    # Looking past a peak costs several fits, so it is for the families that commonly have a lesser one.
    if len(first) < 3:
        return followed(start)
    return lax.while_loop(lambda carry: carry[1].moved & (carry[0] < _ROUNDS), improve, (0, start))[1]


def _unidentified(likelihood: Likelihood, point: Vector) -> Array:
    """Whether some change of the parameters leaves the hazards at all the times in the data as they are."""
    if likelihood.kind is Kind.OTHER:  # it may depend on other times too
        return jnp.asarray(False)

    def products(time: Array, with_rate: bool = True) -> Array:
        def hazards(point: Array) -> Array:
            law = likelihood.law(tuple(point))
            return jnp.stack([log(law.cumulative_hazard(time)), *[law.log_hazard(time)] * with_rate])

        slopes = jax.jacfwd(hazards)(real(point))
        slopes = jnp.where(jnp.isfinite(slopes), slopes, 0)
        return (slopes[:, :, None] * slopes[:, None, :]).sum(0)

    sample, places = likelihood.sample, range(len(point))
    if likelihood.kind is Kind.INTERVALS:
        ends = jnp.concatenate([sample.lower_ends, sample.times, sample.censored_at])
        units = jnp.concatenate([sample.counts, sample.counts, sample.survivors])
        gram = sample.rows.total(products) + Rows(ends, units).total(partial(products, with_rate=False))
    else:
        gram = sample.rows.total(products) + sample.censored_rows.total(products)
    if sample.entry_rows is not None:
        gram += sample.entry_rows.total(partial(products, with_rate=False))
    negated = tuple(tuple(-gram[i, j] for j in places) for i in places)
    inflation = real(
        [solve_negated(negated, tuple(real(i == j) for j in places))[0][i] * gram[i, i] for i in places]
    )
    return jnp.isfinite(likelihood.objective()(point)) & ~(inflation.max() * _LEAST_SHARE < 1)

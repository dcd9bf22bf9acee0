"""A user's own family, from its log survival function alone."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.families.base import Family, SampleStats
from jaxpred.numerics.elementary import log
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.ranges import bounded, unbounded
from jaxpred.numerics.rewriting import call_rewritten
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import real


class Custom(Family):
    """Parameters are held as mapped onto the whole line, where those far out keep their precision."""

    free: Vector

    log_survival: ClassVar[Callable[..., Array]]
    trace: ClassVar[str]  # a digest of what that computed when this class was made
    sums_densities: ClassVar = True

    @classmethod
    def is_as_defined(cls) -> bool:
        """Whether `define_family` made it. A subclass of that may compute anything."""
        return cls is not Custom and all(
            "trace" in vars(own) for own in cls.__mro__[: cls.__mro__.index(Custom)]
        )

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(tuple(unbounded(real(parameters[name]), *bounds) for name, bounds in cls.ranges.items()))

    @property
    def parameters(self) -> dict[str, Array]:
        return {
            name: bounded(x, *bounds)
            for x, (name, bounds) in zip(self.free, self.ranges.items(), strict=True)
        }

    def cumulative_hazard(self, time: Array) -> Array:
        lower, upper = self.support
        if self.support == Family.support:
            hazard = -call_rewritten(type(self).log_survival, time, **self.parameters)
        else:
            inside = (time > lower) & (time < upper)
            safe = jnp.where(inside, time, bounded(real(0), lower, upper))
            hazard = -call_rewritten(type(self).log_survival, safe, **self.parameters)
            hazard = jnp.where(inside, hazard, jnp.where(time >= upper, jnp.inf, 0 * time))
        # A formula may run on above zero before lifetimes begin, as the Pareto's does.
        return jnp.where(hazard < 0, 0, hazard)

    def log_hazard(self, time: Array) -> Array:
        return log(jax.jvp(self.cumulative_hazard, (time,), (jnp.ones_like(time),))[1])

    def log_density(self, time: Array) -> Array:
        hazard, rate = jax.jvp(self.cumulative_hazard, (time,), (jnp.ones_like(time),))
        return log(rate) - hazard

    def inverse_hazard(self, hazard: Array) -> Array:
        guess = jnp.zeros(jnp.broadcast_shapes(jnp.shape(hazard), *map(jnp.shape, self.free)))
        root = find_root(
            lambda u: log(self.cumulative_hazard(bounded(u, *self.support)) / hazard), guess, -700, 700
        )
        ended = root.value >= 700
        if self.support[1] < math.inf:  # next to the end, times are too coarse for the search to settle
            ended |= jnp.isnan(root.value) & (
                hazard > self.cumulative_hazard(bounded(real(15), *self.support))
            )
        return jnp.where(ended, self.support[1], bounded(root.value, *self.support))

    @classmethod
    def fingerprint(cls) -> str:
        with jax.enable_x64(True):
            law = cls(tuple(real(0.3 + 0.2 * i) for i in range(cls.dimension())))
            times = real([0.01, 0.7, 3, 50])
            if declared := cls.support != Family.support:
                times = bounded(jnp.log(times), *cls.support)
            hazards = ", ".join(f"{-x:.6g}" for x in cls.log_survival(times, **law.parameters).tolist())
        return f"{cls.name}{f' on {cls.support}' * declared} with {dict(cls.ranges)} and hazards {hazards}"

    @classmethod
    def from_coordinates(cls, point: Vector, stats: SampleStats) -> Self:
        return cls(tuple(point))

    @property
    def prior_logs(self) -> Vector:
        return self.free

"""A user's own family, from its log survival function alone."""

import itertools
import math
from collections.abc import Callable
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxpred.errors import InputError
from jaxpred.families.base import Family, Outline
from jaxpred.numerics.elementary import log, logit
from jaxpred.numerics.newton import Vector
from jaxpred.numerics.roots import find_root
from jaxpred.numerics.trees import real

MAX_PARAMETERS = 4


def _free(value: Array, lower: float, upper: float) -> Array:
    if upper == math.inf:
        return value if lower == -math.inf else log(value - lower)
    return log(upper - value) if lower == -math.inf else logit((value - lower) / (upper - lower))


def _bounded(free: Array, lower: float, upper: float) -> Array:
    if upper == math.inf:
        return free if lower == -math.inf else lower + jnp.exp(free)
    return upper - jnp.exp(free) if lower == -math.inf else lower + (upper - lower) * jax.nn.sigmoid(free)


class Custom(Family):
    """The chart is each parameter mapped onto the whole line."""

    free: Vector

    log_survival: ClassVar[Callable[..., Array]]

    @classmethod
    def of(cls, **parameters: Any) -> Self:
        return cls(tuple(_free(real(parameters[name]), *bounds) for name, bounds in cls.ranges.items()))

    @property
    def parameters(self) -> dict[str, Array]:
        return {
            name: _bounded(x, *bounds)
            for x, (name, bounds) in zip(self.free, self.ranges.items(), strict=True)
        }

    def cumulative_hazard(self, time: Array) -> Array:
        return -type(self).log_survival(time, **self.parameters)

    def log_hazard(self, time: Array) -> Array:
        return log(jax.jvp(self.cumulative_hazard, (time,), (jnp.ones_like(time),))[1])

    def inverse_hazard(self, hazard: Array) -> Array:
        guess = jnp.zeros(jnp.broadcast_shapes(jnp.shape(hazard), *map(jnp.shape, self.free)))
        root = find_root(
            lambda u: log(jnp.maximum(self.cumulative_hazard(jnp.exp(u)), 0) / hazard), guess, -700, 700
        )
        return jnp.where(root.value >= 700, jnp.inf, jnp.exp(root.value))

    @classmethod
    def fingerprint(cls) -> str:
        with jax.enable_x64(True):
            law = cls(tuple(real(0.3 + 0.2 * i) for i in range(cls.dimension())))
            hazards = law.cumulative_hazard(real([0.01, 0.7, 3, 50])).tolist()
        return f"{cls.name} with {dict(cls.ranges)} and hazards {', '.join(f'{x:.6g}' for x in hazards)}"

    @classmethod
    def from_chart(cls, point: Vector, outline: Outline) -> Self:
        return cls(tuple(point))

    def chart(self, outline: Outline) -> Vector:
        return self.free

    @classmethod
    def starts(cls, outline: Outline) -> list[Vector]:
        # Each parameter may be a pure number, a time, a rate or the logarithm of either.
        zero, scale = real(0), log(outline.stop)
        choices = [
            [zero, scale, -scale, *[outline.stop] * (bounds == (-math.inf, math.inf))]
            for bounds in cls.ranges.values()
        ]
        return list(itertools.product(*choices))

    @property
    def prior_logs(self) -> Vector:
        return self.free


def define_family(
    name: str, log_survival: Callable[..., Array], /, **ranges: tuple[float, float]
) -> type[Family]:
    """A family from `log_survival(time, **parameters)`, written elementwise in JAX, and each parameter's range.

    The result goes wherever the name of a family does. The density comes from automatic
    differentiation, and quantiles and simulation from the root solver.

    >>> def log_survival(time, shape, scale):
    ...     return -jnp.logaddexp(0, shape * jnp.log(time / scale))
    >>> family = define_family("loglogistic", log_survival, shape=(0, math.inf), scale=(0, math.inf))
    >>> round(float(family.of(shape=2, scale=3).inverse_hazard(math.log(2))), 9)
    3.0
    """
    if not 1 <= len(ranges) <= MAX_PARAMETERS:
        raise InputError(f"A family has 1 to {MAX_PARAMETERS} parameters, each given as name=(lower, upper).")
    bounds = {}
    for key, pair in ranges.items():
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and pair[0] < pair[1]):
            raise InputError(
                f"The range of {key} must be (lower, upper) with lower below upper, not {pair!r}."
            )
        bounds[key] = (float(pair[0]), float(pair[1]))
    try:
        shape = jax.eval_shape(log_survival, jnp.ones(3), **dict.fromkeys(bounds, jnp.ones((2, 1)))).shape
    except (TypeError, ValueError) as error:
        raise InputError(
            f"log_survival must be an elementwise JAX function of time, {', '.join(bounds)}: {error}"
        ) from error
    if shape != (2, 3):
        raise InputError(
            "log_survival must work elementwise on the time and the parameters, and depend on both."
        )
    return type(name, (Custom,), {"name": name, "ranges": bounds, "log_survival": staticmethod(log_survival)})

"""Logarithms and their kin, accurate to a few ulp and fast on long arrays.

On the CPU, XLA calls the C library once per element for these, which also stops it from vectorising
the arithmetic around them. A polynomial vectorises, but takes longer to compile. So each function
here is a primitive that becomes the polynomial where the array is long enough to repay it, after
`vmap` has had its say. Subnormal numbers count as zero, as they do everywhere in XLA.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.typing import ArrayLike

from jaxpred.numerics.trees import real

_LONG = 512
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ATANH_SERIES = [2 / k for k in range(1, 21, 2)]

Unary = Callable[[Array], Array]


def polynomial(coefficients: Sequence[float] | Sequence[Array], x: Array) -> Array:
    """The polynomial with these coefficients, constant term first. Estrin's pairing shortens the chain of operations."""
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        terms, x = (
            [terms[i] + terms[i + 1] * x for i in range(0, len(terms) - 1, 2)] + terms[len(terms) & ~1 :],
            x * x,
        )
    return jnp.zeros_like(x) + terms[0]


def log_finite(x: Array, less_one: Array | None = None) -> Array:
    """log(x) for finite x > 0, unchecked. `less_one` is x - 1, if that is known more precisely."""
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    fraction = lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64) - 1
    if less_one is not None:
        fraction = jnp.where(exponent == 0, less_one, fraction)
    ratio = fraction / (2 + fraction)
    return exponent.astype(x.dtype) * math.log(2) + ratio * polynomial(_ATANH_SERIES, ratio * ratio)


def _log(x: Array, less_one: Array | None = None) -> Array:
    edge = jnp.where(x == 0, -jnp.inf, jnp.where(x > 0, jnp.inf, jnp.nan))
    return jnp.where((x > 0) & (x < jnp.inf), log_finite(x, less_one), edge)


def _elementwise(name: str, plain: Unary, vectorised: Unary, slope: Unary) -> Callable[[ArrayLike], Array]:
    def lower(context: Any, x: Any) -> Any:
        long = math.prod(context.avals_in[0].shape) >= _LONG
        return mlir.lower_fun(vectorised if long else plain, multiple_results=False)(context, x)

    primitive = Primitive(name)
    primitive.def_impl(plain)
    primitive.def_abstract_eval(lambda x: x)
    batching.defvectorized(primitive)
    ad.defjvp(primitive, lambda tangent, x: tangent * slope(x))
    mlir.register_lowering(primitive, mlir.lower_fun(plain, multiple_results=False))
    mlir.register_lowering(primitive, lower, platform="cpu")
    return lambda x: primitive.bind(real(x))


log = _elementwise("jaxpred_log", lax.log, _log, lambda x: 1 / x)
log1p = _elementwise("jaxpred_log1p", lax.log1p, lambda x: _log(1 + x, x), lambda x: 1 / (1 + x))
log1mexp = _elementwise(
    "jaxpred_log1mexp",
    lambda x: jnp.where(x < math.log(2), lax.log(-lax.expm1(-x)), lax.log1p(-lax.exp(-x))),
    lambda x: _log(-lax.expm1(-x), -jnp.exp(-x)),
    lambda x: jnp.exp(-x) / -lax.expm1(-x),
)
"""log(1 - exp(-x)) for x >= 0."""

softplus = _elementwise(
    "jaxpred_softplus",
    lambda x: jnp.logaddexp(x, 0),
    lambda x: jnp.maximum(x, 0) + log1p(jnp.exp(-jnp.abs(x))),
    jax.nn.sigmoid,
)
"""log(1 + exp(x))."""


def logit(p: Array | float) -> Array:
    return log(p / (1 - p))


def expm1(x: ArrayLike) -> Array:
    """XLA's own, which does vectorise, with a derivative that stays precise for very negative x."""
    return _expm1(real(x))


_expm1 = jax.custom_jvp(lambda x: lax.expm1(x))
_expm1.defjvps(lambda tangent, _, x: tangent * jnp.exp(x))

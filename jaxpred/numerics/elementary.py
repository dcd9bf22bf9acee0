"""Logarithms and their kin, accurate to a few ulp and fast on long arrays.

On the CPU, XLA calls the C library once per element for these, which also stops it from vectorising
the arithmetic around them. A polynomial vectorises, but takes longer to compile. So each function
here is a primitive that becomes the polynomial where the array is long enough to repay it, after
`vmap` has had its say.

XLA treats subnormal numbers as zero when it runs on a CPU, but not on a GPU, nor when it folds constants.
So a logarithm here is either right for a subnormal number, or that of zero.
"""

import math
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.typing import ArrayLike

from jaxpred.numerics.compiling import stored
from jaxpred.numerics.trees import real

_LONG = 128
_LEAST_NORMAL = sys.float_info.min
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
# In two parts, of which the first has exact small multiples.
_LOG_2 = 0.6931471803691238, 1.9082149292705877e-10
_EXPM1_SERIES = [1 / math.factorial(k) for k in range(2, 14)]

Unary = Callable[[Array], Array]


def _pade(order: int) -> tuple[list[float], list[float]]:
    """The two polynomials of Pade's approximation to (f - log(1 + f)) / f^2."""
    below = [
        Fraction(math.comb(order, j) * math.comb(2 * order - j, order), math.comb(2 * order, order))
        for j in range(order + 1)
    ]
    ratio = [sum(below[i] * Fraction((-1) ** (j - i), j - i + 1) for i in range(j + 1)) for j in range(order)]
    return [float(a - b) for a, b in zip(below[1:], [*ratio[1:], 0], strict=True)], list(map(float, below))


def _arctan_fraction(depth: int) -> tuple[list[float], list[float]]:
    """The two polynomials in x^2 of Euler's continued fraction for arctan(x) / x, cut at that depth."""
    above, below = [1], [2 * depth + 1]
    for k in range(depth, 0, -1):
        terms = zip_longest(below, [0, *above], fillvalue=0)
        above, below = below, [(2 * k - 1) * a + k * k * b for a, b in terms]
    return [a / below[0] for a in above], [b / below[0] for b in below]


_ABOVE, _BELOW = _pade(8)
_ARCTAN = _arctan_fraction(21)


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
    """log(x) for finite, normal x > 0, unchecked. `less_one` is x - 1, if that is known more precisely."""
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    fraction = lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64) - 1
    if less_one is not None:
        fraction = jnp.where(exponent == 0, less_one, fraction)
    # One division, used once: XLA would give a quotient with several users a loop of its own.
    rest = fraction * fraction * polynomial(_ABOVE, fraction) / polynomial(_BELOW, fraction)
    return exponent.astype(x.dtype) * math.log(2) + (fraction - rest)


def _log(x: Array, less_one: Array | None = None) -> Array:
    edge = jnp.where(x >= _LEAST_NORMAL, jnp.inf, jnp.where(x >= 0, -jnp.inf, jnp.nan))
    return jnp.where((x >= _LEAST_NORMAL) & (x < jnp.inf), log_finite(x, less_one), edge)


def _expm1(x: Array) -> Array:
    x = jnp.where(x < -50, -50, jnp.where(x > 710, 710, x))
    twos = lax.round(x / math.log(2), lax.RoundingMethod.TO_NEAREST_EVEN)
    rest = x - twos * _LOG_2[0] - twos * _LOG_2[1]
    half = lax.bitcast_convert_type(
        lax.bitcast_convert_type(twos + (2.0**52 + 1022), jnp.int64) << 52, jnp.float64
    )
    return 2 * ((half - 0.5) + half * (rest + rest * rest * polynomial(_EXPM1_SERIES, rest)))


def _arctan(x: Array) -> Array:
    steep = jnp.abs(x) > 1
    x, quarter = jnp.where(steep, -1 / x, x), jnp.where(x < 0, -math.pi / 2, math.pi / 2)
    return jnp.where(steep, quarter, 0) + x * polynomial(_ARCTAN[0], x * x) / polynomial(_ARCTAN[1], x * x)


def _elementwise(
    name: str, plain: Unary, vectorised: Unary, slope: Callable[[Array, Array], Array]
) -> Callable[[ArrayLike], Array]:
    def on_cpu(x: Array) -> Array:
        if x.size < _LONG:
            return plain(x)
        if x.shape[-1] >= _LONG:
            return stored(vectorised(x))
        # A short inner loop would not vectorise.
        return stored(vectorised(stored(x).ravel())).reshape(x.shape)

    primitive = Primitive(name)
    primitive.def_impl(plain)
    primitive.def_abstract_eval(lambda x: x)
    batching.defvectorized(primitive)
    ad.defjvp2(primitive, lambda tangent, value, x: tangent * slope(x, value))
    mlir.register_lowering(primitive, mlir.lower_fun(plain, multiple_results=False))
    mlir.register_lowering(primitive, mlir.lower_fun(on_cpu, multiple_results=False), platform="cpu")
    return lambda x: primitive.bind(real(x))


def _inverted(expm1: Unary) -> Unary:
    return lambda x: 1 / expm1(jnp.where(x == 0, 0, x))  # the sign of a zero must not choose the infinity


exp = _elementwise("jaxpred_exp", lax.exp, lax.exp, lambda _, value: value)
log = _elementwise("jaxpred_log", lax.log, _log, lambda x, _: 1 / x)
log1p = _elementwise("jaxpred_log1p", lax.log1p, lambda x: _log(1 + x, x), lambda x, _: 1 / (1 + x))
expm1 = _elementwise("jaxpred_expm1", lax.expm1, _expm1, lambda x, _: jnp.exp(x))
arctan = _elementwise("jaxpred_arctan", lax.atan, _arctan, lambda x, _: 1 / (1 + x * x))
reciprocal_expm1 = _elementwise(
    "jaxpred_reciprocal_expm1", _inverted(lax.expm1), _inverted(_expm1), lambda _, value: -value * (1 + value)
)
"""1 / (exp(x) - 1). Its derivatives need no further exponential."""


@jax.custom_jvp
def log1mexp(x: Array) -> Array:
    """log(1 - exp(-x)) for x >= 0."""
    return -log1p(reciprocal_expm1(x))


log1mexp.defjvps(lambda tangent, value, x: tangent * reciprocal_expm1(x))


@jax.custom_jvp
def softplus(x: Array) -> Array:
    """log(1 + exp(x))."""
    return jnp.maximum(x, 0) + log1p(jnp.exp(-jnp.abs(x)))


softplus.defjvps(lambda tangent, value, x: tangent * jax.nn.sigmoid(x))


def log_share(part: Array, whole: Array) -> Array:
    """log(part / whole), even where that ratio would underflow."""
    lift = jnp.where(part < 1e-290 * whole, 2.0**500, 1)
    return log(part * lift / (whole / lift)) - jnp.where(lift > 1, 1000 * math.log(2), 0)


def logit(p: Array | float) -> Array:
    return log(p / (1 - p))


def whole_power(base: Array, exponent: Array, most: int) -> Array:
    """By squaring, which for a whole exponent up to `most` is several times faster than a logarithm and an exponential."""
    result, bits = jnp.ones_like(base), exponent.astype(int)
    for bit in range(most.bit_length()):
        result, base = jnp.where(bits >> bit & 1, result * base, result), base * base
    return result


def with_derivatives(expansion: Callable[[Array], tuple[Array, Array, Array]]) -> Unary:
    """The function whose value and first two derivatives are `expansion(x)`.

    Each is computed once, where automatic differentiation would repeat their insides in every entry of a Hessian.
    """
    shared = jax.jit(lambda x: stored(expansion(x)))
    value, slope = jax.custom_jvp(lambda x: shared(x)[0]), jax.custom_jvp(lambda x: shared(x)[1])
    value.defjvps(lambda tangent, _, x: tangent * slope(x))
    slope.defjvps(lambda tangent, _, x: tangent * shared(x)[2])
    return value

"""A user's function, with its logarithms and powers replaced by those of `elementary`, which vectorise."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend import core

from jaxpred.numerics.elementary import exp, expm1, log, log1p

_FASTER = {lax.log_p: log, lax.log1p_p: log1p, lax.expm1_p: expm1}


def _power(base: Array, exponent: Array) -> Array:
    size = exp(exponent * log(jnp.where(base == 0, 1, jnp.abs(base))))
    at_zero = jnp.where(exponent == 1, base, jnp.where(exponent > 0, 0, jnp.where(exponent < 0, jnp.inf, 1)))
    odd = lax.stop_gradient(exponent - 2 * jnp.floor(exponent / 2))
    sign = jnp.where((base > 0) | (odd == 0), 1, jnp.where(odd == 1, -1, jnp.nan))
    return jnp.where(base == 0, at_zero, jnp.where(base == 0, 1, sign) * size)


def call_rewritten(function: Callable[..., Array], *arguments: Any, **keywords: Any) -> Array:
    """The same value, but for rounding."""
    inputs, structure = jax.tree.flatten((arguments, keywords))

    def flat(*leaves: Any) -> Array:
        arguments, keywords = jax.tree.unflatten(structure, leaves)
        return function(*arguments, **keywords)

    traced = jax.make_jaxpr(flat)(*inputs)
    program = traced.jaxpr
    values = dict(zip([*program.constvars, *program.invars], [*traced.consts, *inputs], strict=True))
    varying = set(program.invars)

    def varies(atom: Any) -> bool:
        return not isinstance(atom, core.Literal) and atom in varying

    def read(atom: Any) -> Any:
        return atom.val if isinstance(atom, core.Literal) else values[atom]

    for equation in program.eqns:
        faster: Any = _FASTER.get(equation.primitive)
        # With a constant exponent, a power keeps all its derivatives at zero.
        if equation.primitive is lax.pow_p and varies(equation.invars[1]):
            faster = _power
        if faster and equation.outvars[0].aval.dtype == jnp.float64:
            found = [faster(*map(read, equation.invars))]
        else:
            operands = list(dict.fromkeys(x for x in equation.invars if not isinstance(x, core.Literal)))
            alone = program.replace(constvars=[], invars=operands, outvars=equation.outvars, eqns=[equation])
            found = core.jaxpr_as_fun(core.ClosedJaxpr(alone, []))(*map(read, operands))
        values.update(zip(equation.outvars, found, strict=True))
        if any(map(varies, equation.invars)):
            varying.update(equation.outvars)
    return jnp.asarray(read(program.outvars[0]))

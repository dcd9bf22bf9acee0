"""The cumulative hazard of the standard normal law, and its inverse, precise in both tails."""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri

from jaxpred.numerics.elementary import expm1, log, log1p, polynomial

_FAR = 30.0  # erfc underflows not far beyond
_MILLS_SERIES = [1.0, -1.0, 3.0, -15.0, 105.0, -945.0, 10395.0]


def normal_log_density(z: Array) -> Array:
    return -(z * z + math.log(2 * math.pi)) / 2


def _far_hazard(z: Array) -> Array:
    return -normal_log_density(z) - log(polynomial(_MILLS_SERIES, 1 / (z * z)) / z)


@jax.custom_jvp
def normal_hazard(z: Array) -> Array:
    """-log P(Z > z)."""
    tail = lax.erfc(jnp.abs(z) / math.sqrt(2)) / 2
    return jnp.where(z < 0, -log1p(-tail), jnp.where(z < _FAR, -log(tail), _far_hazard(z)))


normal_hazard.defjvps(lambda tangent, hazard, z: tangent * jnp.exp(normal_log_density(z) + hazard))


@jax.custom_jvp
def inverse_normal_hazard(hazard: Array) -> Array:
    lower = hazard < math.log(2)
    near = jnp.where(lower, 1, -1) * ndtri(jnp.where(lower, -expm1(-hazard), jnp.exp(-hazard)))
    far = jnp.sqrt(2 * hazard - log(4 * math.pi * hazard))
    for _ in range(2):
        far = far - (_far_hazard(far) - hazard) / (far + 1 / far)
    return jnp.where(hazard < _FAR**2 / 2, near, far)


inverse_normal_hazard.defjvps(lambda tangent, z, hazard: tangent * jnp.exp(-normal_log_density(z) - hazard))

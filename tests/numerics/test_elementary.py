from functools import partial
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxpred.numerics import elementary
from jaxpred.numerics.rewriting import call_rewritten
from tests.helpers import assert_close, quick

WIDE = np.concatenate([np.geomspace(1e-290, 1e-3, 100), np.linspace(1e-3, 3, 400), np.geomspace(3, 600, 100)])
CASES = {
    "log": (mp.log, np.append(WIDE, 1e300)),
    "log1p": (mp.log1p, np.append(WIDE, -WIDE[WIDE < 1])),
    "expm1": (mp.expm1, np.append(WIDE, -WIDE)),
    "log1mexp": (lambda x: mp.log(-mp.expm1(-x)) if x < 1 else mp.log1p(-mp.exp(-x)), WIDE),
    "reciprocal_expm1": (lambda x: 1 / mp.expm1(x), WIDE),
    "arctan": (mp.atan, np.append(WIDE, -WIDE)),
    "softplus": (lambda x: mp.log1p(mp.exp(x)), np.append(WIDE, -WIDE)),
}


@pytest.mark.parametrize("name", CASES)
def test_long_and_short_forms_match_mpmath(name):
    oracle, x = CASES[name]
    function = jax.jit(getattr(elementary, name))
    exact = np.array([float(oracle(mp.mpf(value))) for value in x])
    assert_close(function(x), exact, 2e-15)
    assert_close(function(x[::5]), exact[::5], 1e-13)


def test_long_forms_keep_the_special_values():
    x = np.resize([0, np.inf, -1, np.nan], 1024)
    np.testing.assert_array_equal(jax.jit(elementary.log)(x)[:4], [-np.inf, np.inf, np.nan, np.nan])
    np.testing.assert_array_equal(jax.jit(elementary.log1mexp)(x)[:4], [-np.inf, 0, np.nan, np.nan])
    x = np.resize([np.inf, -np.inf, np.nan, 710, 709.7], 1024)
    np.testing.assert_allclose(
        jax.jit(elementary.expm1)(x)[:5], [np.inf, -1, np.nan, np.inf, np.exp(709.7)], rtol=1e-15
    )


def test_the_long_forms_need_no_flushing_of_subnormal_numbers(monkeypatch):
    # XLA folds this constant without flushing it.
    folded = jax.jit(lambda: elementary.log(jax.numpy.full(256, 1e-320)))()[0]
    assert float(folded) in (-np.inf, pytest.approx(np.log(1e-320)))
    # Nor does NumPy flush.
    x = np.array([5e-324, 1e-310, 2.3e-308])
    monkeypatch.setattr(elementary, "jnp", np)
    monkeypatch.setattr(elementary, "lax", SimpleNamespace(bitcast_convert_type=np.ndarray.view))
    np.testing.assert_allclose(elementary._log(x), [-np.inf, -np.inf, np.log(x[2])], rtol=1e-15)
    np.testing.assert_array_equal(elementary._log(1 + x, x), x)


@pytest.mark.parametrize("name", ["log", "log1p", "expm1", "log1mexp"])
def test_a_gpu_gets_the_plain_forms(name):
    """It does not flush subnormal numbers, and the plain forms make no assumption about them."""
    exported = jax.export.export(jax.jit(getattr(elementary, name)), platforms=["cuda"])(np.ones(1024))
    assert "bitcast" not in exported.mlir_module()


def awkward(base, exponent):
    return jnp.stack([base**exponent, jnp.log(base**2.0) + jnp.log1p(jnp.expm1(exponent))])


@quick
def with_slopes(base, exponent):
    functions = awkward, partial(call_rewritten, awkward)
    return [
        jax.jvp(lambda x, own=own: own(x, exponent), (base,), (jnp.ones_like(base),)) for own in functions
    ]


@given(st.floats(-8, 8).map(lambda x: round(x, 1)), st.sampled_from([-2, -0.5, 0, 1, 1.5, 2, 3]))
def test_a_rewritten_function_has_the_same_values_and_slopes(base, exponent):
    (value, slope), (ours, our_slope) = with_slopes(np.full(128, base), np.full(128, float(exponent)))
    np.testing.assert_allclose(
        np.abs(ours) if base == 0 else ours, np.abs(value) if base == 0 else value, 1e-14, 1e-15
    )
    if base != 0 or exponent >= 1:
        np.testing.assert_allclose(our_slope[0], slope[0], 1e-14)

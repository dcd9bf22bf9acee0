import jax
import jax.numpy as jnp
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jaxpred import Status
from jaxpred.numerics.roots import find_root
from tests.helpers import assert_close, quick


@quick
def solve_arctan(root, steepness, guess):
    return find_root(lambda x: jnp.arctan(steepness * (x - root)), guess, -1000, 1000)


@given(st.floats(-900, 900), st.floats(1e-3, 1e6), st.floats(-1000, 1000))
def test_converges_where_newton_alone_diverges(root, steepness, guess):
    value, status = solve_arctan(root, steepness, guess)
    assert status == Status.OK
    assert abs(value - root) < 1e-9


def test_each_lane_has_its_own_status():
    targets = jnp.array([8.0, 1e9, -1e9, jnp.nan])
    value, status = find_root(lambda x: x**3 - targets, jnp.zeros(4), -10, 10)
    assert status.tolist() == [Status.OK, Status.BOUNDARY, Status.BOUNDARY, Status.NOT_CONVERGED]
    np.testing.assert_allclose(value, [2, 10, -10, np.nan], rtol=1e-14)


def test_running_out_of_steps_gives_no_value():
    value, status = find_root(lambda x: x**3 - 8, 900.0, -1000, 1000, max_steps=3)
    assert status == Status.NOT_CONVERGED
    assert np.isnan(value)


def test_derivatives_are_implicit():
    def cube_root(a):
        return find_root(lambda x: x**3 - a, 1.0, 0, 10).value

    slope, curvature = quick(jax.value_and_grad(jax.grad(cube_root)))(8.0)
    assert_close([slope, curvature], [1 / 12, -1 / 144], 1e-12)

import jax
import jax.numpy as jnp

from jaxpred import Status
from jaxpred.numerics.newton import Objective, maximise
from tests.helpers import assert_close, quick


def rough_peak(a, **options):
    """Rosenbrock's valley upside down, with its top at (a, a^2)."""
    ridge = Objective(lambda x, square: -((a - x[0]) ** 2) - 100 * (x[1] - square) ** 2, jnp.square)
    return maximise(ridge, (-1.2, 1.0), **options)


def test_climbs_a_curved_ridge_with_implicit_derivatives():
    point, slopes = quick(lambda a: jax.jvp(lambda a: rough_peak(a).point, (a,), (1.0,)))(1.5)
    assert_close([point, slopes], [[1.5, 2.25], [1, 3]], 1e-8)


def test_lbfgs_finishes_where_newton_runs_out():
    assert quick(lambda a: rough_peak(a, max_steps=3))(1.5).status == Status.NOT_CONVERGED
    rescued = quick(lambda a: rough_peak(a, max_steps=3, rescue=True))(1.5)
    assert rescued.status == Status.OK
    assert_close(rescued.point, [1.5, 2.25], 1e-8)


def test_a_slope_that_only_flattens_is_no_maximum():
    assert maximise(Objective(lambda x, _: -jnp.exp(-x[0])), (0.0,)).status == Status.NO_MLE

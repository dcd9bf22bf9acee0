"""Progressive schemes whose withdrawals also go by the clock. They are rules, as a user would write them."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxpred.schemes.rules import Rule, RuleScheme, Test


def _two_limits(test: Test, removals: Array, T1: Array, T2: Array) -> tuple[Array, Array]:
    planned = jnp.where(test.failed & (test.time <= T1), removals[test.failures - 1], 0)
    over = (test.failures == len(removals)) | test.rang
    return jnp.where(over, test.at_risk, planned), T2


def _at_set_times(test: Test, times: Array, withdrawals: Array) -> tuple[Array, Array]:
    planned = jnp.where(test.rang & (times == test.time), withdrawals, 0).sum()
    over = test.rang & (test.time == times[-1])
    following = jnp.where(times > test.time, times, jnp.inf).min()
    return jnp.where(over, test.at_risk, jnp.minimum(planned, test.at_risk)), following


def improved_adaptive_progressive(removals: Sequence[int], T1: ArrayLike, T2: ArrayLike) -> RuleScheme:
    """As `adaptive_progressive` with T1 for its T, but stop at time T2 if that comes first.

        stop = min(X(r), T2)

    Args:
        removals: The units to withdraw at each failure, as r static whole numbers.
        T1: The time after which withdrawals are put off. Scalar.
        T2: The time limit. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.improved_adaptive_progressive([1, 1, 0], T1=1.5, T2=2.5).observe([1, 2, 3])
        >>> print(sample.censored_at[sample.survivors > 0], sample.survivors[sample.survivors > 0])
        [1.  2.5] [1. 2.]
    """
    n = len(removals) + int(sum(removals))
    settings = {"removals": tuple(removals), "T1": T1, "T2": T2}
    return RuleScheme(Rule("improved_adaptive_progressive", _two_limits), n, n, settings)


def progressive_type1(n: int, times: Sequence[float], withdrawals: Sequence[int] | None = None) -> RuleScheme:
    """Progressive Type-I censoring: failures are seen when they happen, and units are withdrawn at set times.

        stop = min(times[-1], the time when no unit is left)

    Args:
        n: The units on test. Static.
        times: Those of the withdrawals, increasing.
        withdrawals: The units that leave at each, or all if fewer are left. By default, none before the last.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.progressive_type1(5, times=[1.5, 4], withdrawals=[1, 0]).observe([1, 2, 5])
        >>> print(sample.failures, sample.stop_time)
        2.0 4.0
    """
    leaving = (0,) * len(times) if withdrawals is None else tuple(withdrawals)
    rule = Rule("progressive_type1", _at_set_times, alarms=len(times))
    return RuleScheme(rule, n, n, {"times": tuple(times), "withdrawals": leaving})

"""Progressive schemes, which withdraw units at failures."""

from collections.abc import Callable, Sequence
from functools import wraps
from itertools import accumulate
from typing import ParamSpec

from jax.typing import ArrayLike

from jaxpred.numerics.trees import real
from jaxpred.schemes.censoring import Censoring

P = ParamSpec("P")


def _packed(build: Callable[P, Censoring]) -> Callable[P, Censoring]:
    """Make `withdrawn` one array, since `jit` would take a tuple as n + 1 inputs.

    That starts a back end. `inspect.unwrap` gives the builder that does not.
    """

    @wraps(build)
    def packed(*args: P.args, **kwargs: P.kwargs) -> Censoring:
        scheme = build(*args, **kwargs)
        return scheme.replace(withdrawn=real(scheme.withdrawn))

    return packed


def _withdrawing(removals: Sequence[int]) -> Censoring:
    n, withdrawn = len(removals) + int(sum(removals)), tuple(accumulate(removals[:-1], initial=0))
    return Censoring(n, len(removals), withdrawn=withdrawn + withdrawn[-1:] * (n + 1 - len(withdrawn)))


@_packed
def progressive(removals: Sequence[int]) -> Censoring:
    """Progressive Type-II censoring: withdraw units at each failure, and stop at the r-th.

        r = len(removals),  n = r + sum(removals)

    Args:
        removals: The units to withdraw at each failure, as r static whole numbers. The last are those left at
            the stop.

    Returns:
        The scheme, with `observe` and `simulate`. Its samples have a censored group for each row, and a last
        one for the stop.

    Examples:
        >>> sample = k.progressive([1, 0, 1]).observe([1, 2, 3])
        >>> print(sample.censored_at, sample.survivors)
        [1. 2. 3. 3.] [1. 0. 0. 1.]
    """
    return _withdrawing(removals)


@_packed
def progressive_hybrid1(removals: Sequence[int], T: ArrayLike) -> Censoring:
    """As `progressive`, but stop at time T if that comes first.

        stop = min(X(r), T)

    Args:
        removals: The units to withdraw at each failure, as r static whole numbers.
        T: The time limit. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.progressive_hybrid1([1, 0, 1], T=2.5).observe([1, 2, 3])
        >>> print(sample.failures, sample.stop_time, sample.survivors)
        2.0 2.5 [1. 0. 0. 2.]
    """
    return _withdrawing(removals).replace(latest=T)


@_packed
def progressive_hybrid2(removals: Sequence[int], T: ArrayLike) -> Censoring:
    """As `progressive`, but if the r-th failure comes before T, watch the units that are left until T.

        stop = max(X(r), T)

    Args:
        removals: The units to withdraw at each failure, as r static whole numbers.
        T: The earliest stop. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.progressive_hybrid2([1, 0, 1], T=4.5).observe([1, 2, 3])
        >>> print(sample.failures, sample.stop_time, sample.survivors)
        3.0 4.5 [1. 0. 0. 1.]
    """
    return _withdrawing(removals).replace(earliest=T)


@_packed
def generalized_progressive_hybrid(removals: Sequence[int], k: ArrayLike, T: ArrayLike) -> Censoring:
    """As `progressive_hybrid1`, but never stop before the k-th failure.

        stop = max(X(k), min(X(r), T))

    Args:
        removals: The units to withdraw at each failure, as r static whole numbers.
        k: The fewest failures to see, at most r. Scalar.
        T: The time limit. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = k.generalized_progressive_hybrid([1, 0, 1], k=2, T=1.5).observe([1, 2, 3])
        >>> print(sample.failures, sample.stop_time, sample.survivors)
        2.0 2.0 [1. 0. 0. 2.]
    """
    return _withdrawing(removals).replace(latest=T, k=k)


@_packed
def adaptive_progressive(removals: Sequence[int], T: ArrayLike) -> Censoring:
    """As `progressive`, but withdraw no unit at a failure after time T, until all that are left at the last.

        stop = X(r)

    Args:
        removals: The units to withdraw at each failure, as r static whole numbers.
        T: The time after which withdrawals are put off. Scalar.

    Returns:
        The scheme, with `observe` and `simulate`.

    Examples:
        >>> sample = jax.jit(k.adaptive_progressive([1, 1, 0], T=1.5).observe)([1, 2, 3])
        >>> print(sample.censored_at, sample.survivors)
        [1. 2. 3. 3.] [1. 0. 0. 1.]
    """
    return _withdrawing(removals).replace(withdraws_until=T)


@_packed
def progressive_first_failure(removals: Sequence[int], group_size: int) -> Censoring:
    """As `progressive`, where each unit is a group of members, and ends at its first failure.

    The law is that of one member, so a unit has the cumulative hazard group_size H(t).

    Args:
        removals: The units to withdraw at each failure, as r static whole numbers.
        group_size: The members of each unit. Static.

    Returns:
        The scheme, with `observe` and `simulate`. Its samples count members, and the other members of a unit
        that fails are censored then.

    Examples:
        >>> sample = k.progressive_first_failure([1, 0, 1], group_size=2).observe([1, 2, 3])
        >>> print(sample.censored_at, sample.survivors)
        [1. 2. 3. 3.] [3. 1. 0. 3.]
    """
    return _withdrawing(removals).replace(members=group_size)

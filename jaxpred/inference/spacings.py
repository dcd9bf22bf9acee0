"""The maximum product of spacings, as the fit to a sample in which each spacing is an interval that holds a failure."""

import jax.numpy as jnp
from jax import lax

from jaxpred.families import Family
from jaxpred.inference.mle import Fit, mle
from jaxpred.numerics.trees import Rows, real
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind


class _Spacings(Sample):
    """Of failures at one time, the first has the spacing and the others have the density."""

    _kind = Kind.INTERVALS

    @property
    def rows(self) -> Rows:
        return Rows(
            self.times, self.counts - jnp.where(self.lower_ends < self.times, jnp.minimum(self.counts, 1), 0)
        )


def mps(family: type[Family], sample: Sample, *, rescue: bool = False) -> Fit:
    """The law with the maximum product of spacings (Cheng and Amin, 1983).

        product = Π (F(x_i) - F(x_{i-1})) (1 - F(x_d)) Π (1 - F(c))

    Here x_1 to x_d are the failures in order, F(x_0) is 0, and there is a c for each censored unit. A spacing of zero,
    from a tie, is replaced by the density.

    Args:
        family: A subclass of `Family`. Static.
        sample: One sample of exact failures and right-censored units.
        rescue: As for `mle`. Static.

    Returns:
        The fit. Its status is `NO_FAILURES` or `NO_MLE` where the product has no maximum.

    Raises:
        InputError: For records, intervals or delayed entry.

    Examples:
        >>> fit = jax.jit(k.mps, static_argnums=0)(k.Exponential, k.Sample.of([2.0]))
        >>> print(f"{fit.law.parameters['rate']:.4f}")  # log(2) / 2, which makes the two spacings equal
        0.3466
    """
    sample.require(Kind.CENSORED, "The product of spacings")
    times, counts = lax.sort((real(sample.times), real(sample.counts)), num_keys=1)
    reached = lax.cummax(jnp.where(counts > 0, times, 0))
    spacings = _Spacings(
        times,
        counts,
        jnp.append(sample.censored_at, sample.last_failure),
        jnp.append(sample.survivors, 1),
        last_working=jnp.append(0, reached[:-1]),
    )
    return mle(family, spacings, rescue=rescue)

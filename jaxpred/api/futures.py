"""From a user's options and sample to what exactly is to be predicted, or to why it cannot be."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpred.api.samples import Observed
from jaxpred.errors import InputError
from jaxpred.families import Family
from jaxpred.families.generalized_exponential import GeneralizedExponential
from jaxpred.families.gompertz import Gompertz
from jaxpred.families.lomax import Lomax
from jaxpred.prediction.methods import Method
from jaxpred.schemes import Censoring, Sample
from jaxpred.schemes.sizes import Size
from jaxpred.specs import choices, models, numbers, schemes, sizes

DEFAULT_STEPS = 5

# From the atlas. These families end at the exponential, so their posteriors lean to one side of it.
_UNMATCHED: dict[type[Family], str] = {
    Lomax: "24% of future values came before the lower",
    Gompertz: "30% of future values came after the upper",
}


class Future(NamedTuple):
    """A "failure" in a censored group or among new "units", or a record of the "new" or the "observed" sequence."""

    kind: str
    group: int  # from 1, and 0 for the last
    start: float
    survivors: int
    of_all: int  # the survivors in all groups
    follows: bool  # whether its values are the next after those seen
    groups: int = 1

    @classmethod
    def of(cls, observed: Observed, group: Any, sequence: Any, units: Any) -> "Future":
        kind, number = schemes.future(observed.scheme, group, sequence, units)
        if kind == "units":
            return cls(kind, 0, 0.0, size := numbers.whole("future_units", units), size, False)
        with jax.enable_x64(True):
            times, counts = np.asarray(observed.sample.censored_at), np.asarray(observed.sample.whole_units)
        if number > (groups := np.count_nonzero(counts)) > 0:
            raise InputError(f"There is no group {number}: the censored groups number {groups}.")
        place = np.flatnonzero(counts)[number - 1] if groups else -1
        follows = kind != "new" and number in (0, groups)
        return cls(
            kind, number, float(times[place]), int(counts[place]), int(counts.sum()), follows, int(groups)
        )

    def steps(self, steps: Any, counted: bool) -> tuple[int, ...]:
        """If `counted`, the methods know the survivors, and no step can lie beyond them."""
        most = self.survivors if counted and self.kind in ("failure", "units") else None
        if most == 0:
            raise InputError(
                "Every unit has failed, so none is left to predict. "
                "Give n, the number of units on test, or a scheme that stops earlier, or --future-units for new ones."
            )
        wanted = numbers.steps(
            range(1, min(most or DEFAULT_STEPS, DEFAULT_STEPS) + 1) if steps is None else steps
        )
        if most is not None and wanted[-1] > most:
            units = "future units" if self.kind == "units" else "units still working in this group"
            raise InputError(f"Step {wanted[-1]} cannot exist: the {units} number {most}.")
        return wanted


def default_methods(
    family: type[Family], observed: Observed, future: Future, level: float, prior: Any
) -> tuple[str, str]:
    """The interval is the bootstrap's where that is known to hold the level better than the flat prior's."""
    rule = observed.scheme
    suits = (
        prior is None and family is GeneralizedExponential and observed.followed and future.kind != "units"
    )
    # Past these the default number of draws is too few to resolve the level, or slow and needless.
    calibrate = (
        suits
        and isinstance(rule, Censoring)
        and np.isfinite(rule.latest)
        and level <= 0.99
        and rule.n <= 1000
    )
    return "bayes_median", "calibrated" if calibrate else "bayes_interval"


def mixes(methods: Sequence[Method]) -> bool:
    """Whether all can do without the number of units, given its law."""
    return all(method.bayesian and not method.numpy for method in methods)


def check_random_size(
    family: type[Family],
    observed: Observed,
    methods: Sequence[Method],
    n: int | None,
    future: Future,
    balance: Any,
) -> None:
    if balance is not None:
        raise InputError(
            "balance leans on mlp, which needs a fixed number of units. Leave out size or balance."
        )
    choices.check_size(family, observed.followed, schemes.with_one_group())
    if n is None and not mixes(methods):
        raise InputError("Only Bayesian methods mix over a random number of units. For the others, give n.")
    if future.kind == "units":
        raise InputError("With future_units, the number of units to predict is known. Leave out size.")
    if future.group:
        raise InputError("With a random number of units there is one censored group. Leave out group.")


def size_law(
    size: Any,
    weights: str | None,
    n: int | None,
    sample: Sample,
    steps: Sequence[int],
    priors: list[models.NamedPrior],
) -> Size | None:
    if size is None:
        if weights is not None:
            raise InputError(
                "Size weights need a random number of units. Give the size law too, such as poisson:2."
            )
        return None
    nominal = sizes.nominal(weights, n, [named.label for named in priors])
    return sizes.for_predicting(
        size, [int(np.sum(sample.counts))], steps, models.largest_shape(priors), nominal
    )


def cautions(
    family: type[Family],
    methods: Sequence[Method],
    priors: Sequence[str],
    bayesian_options: bool,
    size_weights: str | None,
) -> list[str]:
    plug_in = ", ".join(method.name for method in methods if method.name in ("pivotal", "hcd", "shortest"))
    bayesian = any(method.bayesian for method in methods)
    notes = {
        f"{plug_in}: a plug-in interval ignores the parameters' uncertainty, so it covers less than its level.": plug_in,
        "order_statistic: this prior uses the data twice, so its intervals cover less than their level.": bayesian
        and "order_statistic" in priors,
        f"matching: under the {family.name} family this prior does not hold its level. In simulated tests, up to "
        f"{_UNMATCHED.get(family)} limit of a 95% interval, not 2.5%. Under the weibull family it does.": bayesian
        and "matching" in priors
        and family in _UNMATCHED,
        "Size weights 'prior' ignore what the data say of the number of units, so the level is not held.": bayesian
        and size_weights == "prior",
        "No method is Bayesian, so the prior and the size law are not used.": bayesian_options
        and not bayesian,
    }
    return [note for note, applies in notes.items() if applies]

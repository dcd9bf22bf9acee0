"""What a design costs, which decides how its replications are grouped and how well they are compiled."""

from jaxpred.engine.design import Design
from jaxpred.engine.metrics import METRICS, OF_PLANS
from jaxpred.fast_paths import survival_table
from jaxpred.prediction.methods import Method
from jaxpred.schemes import RecordScheme

_EXPENSIVE = {"shortest", "calibrated", "likelihood_ratio", "lawless", "lingappaiah"}

LANES = 1024  # in a block on a CPU
_FITS_A_SECOND = 2**16  # of a few dozen units, in a program that is not optimised


def _is_expensive(method: Method) -> bool:
    """Whether it integrates or resamples for each sample."""
    return not method.numpy and (method.bayesian or method.name in _EXPENSIVE)


def fits(design: Design) -> int:
    """Roughly the cost of a replication, in fits."""
    more_tests = design.needs_information and design.score_tables[-1].axis == "test"
    expensive = design.horizons or more_tests or any(map(_is_expensive, design.methods))
    if len(design.family.ranges) > 2 and design.methods:  # its fits and its posteriors follow ridges
        return 64 * design.bootstrap or (256 if expensive else 64)
    return design.bootstrap or (32 if expensive else 1)


def chunk(design: Design) -> int:
    """The replications that a CPU computes at a time: enough to repay starting a loop, and few enough for its cache."""
    if design.bootstrap:
        return min(max(16 * LANES >> (fits(design) - 1).bit_length(), 1), 64)
    expensive = [method for method in design.methods if _is_expensive(method)]
    if design.size is not None and len(design.size.values) > 32:
        return 32
    if any(method.bayesian for method in expensive) and not design.family.memoryless:
        # A table of the predictive law grows with the last step.
        last = max(design.steps, default=0) * survival_table.repays(design.steps)
        return max((64 if len(design.family.ranges) > 1 else 256) >> (last // 17).bit_length(), 4)
    return 256 if expensive else LANES


def seconds(design: Design, replications: float) -> float:
    """Roughly what they take in a program that is not optimised."""
    size = max(design.capacity / 32, 1) * max(len(design.steps) / 5, 1)
    if len(design.family.ranges) == 2 and any(_is_expensive(m) and m.bayesian for m in design.methods):
        # Only the later failures of a test can be predicted without the whole grid.
        plain = design.horizons or design.estimators or isinstance(design.scheme, RecordScheme)
        size *= 6 if plain or not design.family.scales_hazard else 1
    return replications * design.family.cost * max(fits(design), 4) * size / _FITS_A_SECOND


def has_numpy(design: Design) -> bool:
    return any(method.numpy for method in design.methods)


def parts(design: Design) -> tuple[Design, ...]:
    """Designs that between them have its methods. They compile side by side, and are refined apart.

    The built-in Bayesian methods are one, since they share nothing with the rest, unless that has a user's
    Bayesian method. A part keeps nothing that it does not use, so that more studies share its program.
    """

    def part(methods: list[Method], metrics: tuple[str, ...] = (), bootstrap: int = 0) -> Design:
        return design.replace(
            predictors=tuple(method for method in methods if not method.estimates),
            estimators=tuple(method for method in methods if method.estimates),
            priors=design.priors if any(method.bayesian for method in methods) else (),
            question=design.question
            if any(m.own for m in methods)
            else design.question.replace(constants=None),
            bootstrap=bootstrap,
            metrics=metrics,
            baselines=(),
            by_failures=False,
        )

    apart = [method for method in design.methods if method.bayesian and not method.numpy]
    if len(apart) == len(design.methods) or any(method.own for method in apart):
        apart = []
    of_tests = tuple(name for name in design.metrics if METRICS[name].of in OF_PLANS)
    first = part([method for method in design.methods if method not in apart], of_tests, design.bootstrap)
    return (first, part(apart)) if apart else (first,)

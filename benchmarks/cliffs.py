"""Where a small change to a study might cost far more: its length, its last step, and its family."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import timing, workloads
from benchmarks.races import Sweeps
from benchmarks.rows import Row, duration
from benchmarks.start_up import _python
from jaxpred.runtime.compiling.optimisation import Optimisation

# The command, with a sweep's programs all at one optimisation.
_HELD = """
from jaxpred.cli import main
from jaxpred.runtime.compiling import programs
from jaxpred.runtime.devices import spread
usual, programs.is_repaid = programs.level, lambda *_: False
programs.level = lambda *job: programs.Optimisation({}) if job[-1] is spread.limits else usual(*job)
main()
"""
FAMILIES = {
    "gamma": {"shape": 1.5, "rate": 1},
    "lognormal": {"mu": 0, "sigma": 1},
    "weibull": {"shape": 1.5, "scale": 1},
}


def _row(subject: str, compared: str, ours: float, other: float, limit: float) -> Row:
    return Row(
        subject,
        compared,
        duration(ours),
        duration(other),
        ours / other,
        f"at most {limit}x",
        ours <= limit * other,
    )


def _lengths(workload: str, quick: bool) -> list[Row]:
    rows, (lighter, fuller, *rest) = [], Optimisation
    with TemporaryDirectory() as name:
        cache, run, study = (Path(name, own) for own in ("cache", "run", "study.toml"))

        def command(*start: str) -> float:
            return timing.seconds(
                partial(_python, *start, "sweep", study, "--out", run, cache=cache, remove=(cache, run))
            )

        for count in (10**power for power in range(3, 5 if quick else 8)):
            study.write_text(workloads.text(workload, count), encoding="utf-8")
            held = [command("-c", _HELD.format(int(own))) for own in (lighter, fuller)]
            compared = f"{count:,} replications from an empty cache, against the better optimisation"
            rows.append(_row(workload, compared, command("-m", "jaxpred"), min(held), 1.3))
            if rest and held[1] < held[0]:  # a longer run would only widen that gap
                lighter, fuller = fuller, rest.pop()
    return rows


def _each(studies: dict[Any, dict[str, Any]], quick: bool) -> dict[Any, float]:
    """The time of a replication."""
    calls = {name: Sweeps(study) for name, study in studies.items()}
    counts = {name: timing.count_for(call, 0.3 if quick else 1) for name, call in calls.items()}
    times = timing.interleaved({name: partial(calls[name], counts[name]) for name in calls}, 3)
    return {name: times[name] / counts[name] for name in calls}


def _steps(quick: bool) -> list[Row]:
    study = workloads.study("weibull_bayes") | {"scheme": {"name": "type2", "n": 400, "r": 100}}
    each = _each({last: study | {"steps": f"1-{last}"} for last in (64, 128, 256)}, quick)
    return [
        _row(
            "weibull_bayes, n = 400",
            f"a step of the first {last}, against one of the first 64",
            each[last] / last,
            each[64] / 64,
            2,
        )
        for last in (128, 256)
    ]


def _gamma(methods: list[str], quick: bool) -> list[Row]:
    study = workloads.study("weibull_bayes") | {"methods": methods}
    each = _each({name: study | {"family": {"name": name} | own} for name, own in FAMILIES.items()}, quick)
    subject = f"gamma, `{'` and `'.join(methods)}`"
    return [
        _row(subject, f"a replication, against the {name}", each["gamma"], each[name], 5)
        for name in list(each)[1:]
    ]


def run(quick: bool) -> list[Row]:
    return [
        *_lengths("exponential", quick),
        *_lengths("weibull_bayes", quick),
        *_steps(quick),
        *_gamma(["cmp", "pivotal"], quick),
        *_gamma(["bayes_median", "bayes_interval"], quick),
    ]

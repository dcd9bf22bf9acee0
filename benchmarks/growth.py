"""How the time of a sweep grows with its units, steps, priors and cells. Pitman closeness is off."""

from functools import partial
from typing import Any

from benchmarks import timing, workloads
from benchmarks.races import Sweeps
from benchmarks.rows import Row, duration

Study = dict[str, Any]

METRICS = ["bias", "mspe", "coverage", "length"]
NOISE = 1.1  # the allowance on a ratio that should be ten at most


def _priors(study: Study, count: int) -> Study:
    """The study's own two, and then more like its informative one."""
    vague, informative = study["priors"]
    return study | {
        "priors": [
            vague,
            *({key: x * (1 + i / 20) for key, x in informative.items()} for i in range(count - 1)),
        ]
    }


def _variants(study: Study) -> dict[str, tuple[Study, Study, float]]:
    """Pairs of a study and a larger one, with the most that the larger may cost in comparison."""
    scheme, steps = study["scheme"], len(study["steps"])
    large = study | {"scheme": scheme | {"n": 10 * scheme["n"], "r": 10 * scheme["r"]}}
    cells = study | {"scheme": scheme | {"T": [scheme["T"] * (1 + i / 1000) for i in range(10)]}}
    return {
        "ten times the units": (study, large, 10 * NOISE),
        # The usual test has too few survivors for so many steps.
        "ten times the steps, at ten times the units": (
            large,
            large | {"steps": f"1-{10 * steps}"},
            10 * NOISE,
        ),
        "ten times the priors": (study, _priors(study, 20), 10 * NOISE),
        "ten times the cells": (study, cells, 10 * NOISE),
    }


def _rows(
    workload: str, variants: dict[str, tuple[Study, Study, float]], count: int, rounds: int
) -> list[Row]:
    rows = []
    for name, (small, large, most) in variants.items():
        sweeps = {"small": partial(Sweeps(small), count), "large": partial(Sweeps(large), count)}
        for sweep in sweeps.values():
            sweep()
        times = timing.interleaved(sweeps, rounds)
        ratio, each = (
            times["large"] / times["small"],
            [duration(times[key] / count) for key in ("large", "small")],
        )
        rows.append(Row(workload, name, *each, ratio, f"at most {most:g}x", ratio <= most))
    return rows


def run(quick: bool) -> list[Row]:
    exponential, general = (
        workloads.study(name) | {"metrics": METRICS} for name in ("exponential", "generalized_exponential")
    )
    variants = {"ten priors in place of two": (exponential, _priors(exponential, 10), 2.0)} | _variants(
        exponential
    )
    rows = _rows("exponential", variants, 2**20 if quick else 2**23, 1 if quick else 5)
    if quick:  # each variant below compiles for most of a minute
        return rows
    return rows + _rows(
        "generalized exponential", _variants(general | {"methods": ["cmp", "bayes_interval"]}), 2**12, 3
    )

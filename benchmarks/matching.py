"""What the matching prior costs in a sweep, beside the flat prior."""

from functools import partial
from typing import Any

import jaxpred
from benchmarks import timing
from benchmarks.rows import Row, duration

LIMIT = 1.3
STUDY = {
    "seed": 1,
    "steps": "1-5",
    "methods": ["bayes_median", "bayes_interval"],
    "metrics": ["bias", "coverage"],
    "scheme": {"name": "hybrid1", "n": 30, "r": 15, "T": 0.9},
}
# Each with the replications of one turn.
FAMILIES: list[tuple[dict[str, Any], int]] = [
    ({"name": "exponential", "rate": 0.8}, 2**23),
    ({"name": "weibull", "shape": 3, "scale": 1}, 2**14),
    ({"name": "generalized_exponential", "shape": 1.5, "rate": 1.15}, 2**14),
]


def _row(family: dict[str, Any], count: int, rounds: int) -> Row:
    study = STUDY | {"family": family, "replications": count}
    calls = {
        "matching": partial(jaxpred.sweep, study | {"priors": ["matching"]}),
        "flat": partial(jaxpred.sweep, study),
    }
    for call in calls.values():
        call()  # compiles
    ours, flat = (seconds / count for seconds in timing.interleaved(calls, rounds).values())
    compared, target = "a replication, against the flat prior", f"at most {LIMIT}x"
    return Row(
        family["name"], compared, duration(ours), duration(flat), ours / flat, target, ours <= LIMIT * flat
    )


@timing.compiled_in_full
def run(quick: bool) -> list[Row]:
    return [_row(family, count // (4 if quick else 1), 3 if quick else 7) for family, count in FAMILIES]

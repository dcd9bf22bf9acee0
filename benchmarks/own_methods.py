"""What a user's own method costs: beside the built-in one that it copies, and in NumPy beside calling it alone."""

from functools import partial
from typing import Any

import jax.numpy as jnp

import jaxpred
from benchmarks import timing
from benchmarks.rows import Row, duration

WORKLOAD = "own methods"
SCHEME = {"name": "hybrid1", "n": 20, "r": 10, "T": 0.9}
WEIBULL = {"family": {"name": "weibull", "shape": 1.5, "scale": 1}, "steps": "1-5"}
EXPONENTIAL = {"family": {"name": "exponential", "rate": 1}, "steps": [3]}


def median(case: Any) -> Any:
    return case.plug_in.quantile(0.5).value


def tails(case: Any) -> Any:
    tail = (1 - case.level) / 2
    return case.plug_in.quantile(tail).value, case.plug_in.quantile(1 - tail).value


def shrunk(case: Any) -> Any:
    place = jnp.arange(64)
    harmonic = jnp.where(place < case.step, 1 / jnp.maximum(case.survivors - place, 1), 0).sum()
    return case.start + harmonic * case.sample.time_on_test() / (case.sample.failures + 1)


def nothing(case: Any) -> float:
    return case.start


def _sweep(design: dict[str, Any], methods: list[Any], count: int) -> None:
    results = jaxpred.sweep({"seed": 1, "replications": count, "scheme": SCHEME, "methods": methods} | design)
    if not (results.used > 0.99 * count).all():
        raise AssertionError("A method gave no figures, so its time would mean nothing.")


def _each(contenders: dict[str, tuple[dict[str, Any], list[Any]]], count: int, rounds: int) -> list[float]:
    calls = {name: partial(_sweep, *own, count) for name, own in contenders.items()}
    for call in calls.values():
        call()  # compiles
    return [seconds / count for seconds in timing.interleaved(calls, rounds).values()]


def _at_most(compared: str, ours: float, limit: float) -> Row:
    return Row(WORKLOAD, compared, duration(ours), target=f"at most {duration(limit)}", met=ours <= limit)


@timing.compiled_in_full
def run(quick: bool) -> list[Row]:
    count, rounds = (2**17, 3) if quick else (2**20, 9)
    own = [jaxpred.define_method("median", median), jaxpred.define_method("tails", tails, "interval")]
    ours, built_in = _each({"own": (WEIBULL, own), "built-in": (WEIBULL, ["cmp", "pivotal"])}, count, rounds)
    closed, fitted = _each(
        {"shrunk": (EXPONENTIAL, [jaxpred.define_method("shrunk", shrunk)]), "both": (EXPONENTIAL, own)},
        2 * count,
        rounds,
    )
    # With one step, no call shares the cost of its sample with another. The function itself takes 50 ns.
    (in_numpy,) = _each(
        {"": (EXPONENTIAL, [jaxpred.define_method("nothing", nothing, numpy=True)])}, count // 8, rounds
    )
    copied = "Weibull `cmp` and `pivotal` as a user writes them, against the built-in ones"
    return [
        Row(
            WORKLOAD,
            copied,
            duration(ours),
            duration(built_in),
            ours / built_in,
            "at most 1.2x",
            ours <= 1.2 * built_in,
        ),
        _at_most("an exponential replication, with a user's closed form", closed, 1e-6),
        _at_most("the same, with a user's `cmp` and `pivotal`", fitted, 1e-6),
        _at_most("a replication with one call of an empty method in NumPy", in_numpy, 20e-6),
    ]

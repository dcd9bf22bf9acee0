"""What a user's own scheme costs, beside the built-in one that it copies."""

from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxpred
from benchmarks import timing, workloads
from benchmarks.agreement import Disagreement
from benchmarks.races import Sweeps
from benchmarks.rows import Row, duration

LIMIT = 2
METHODS = {
    "`mle`": {"methods": ["mle"], "quantities": ["shape", "scale"], "steps": None},
    "`cmp` and `pivotal`": {"methods": ["cmp", "pivotal"]},
    "`bayes_median` and `bayes_interval`": {},
}


def hybrid1(test: Any, r: Any, T: Any) -> Any:
    return jnp.where(test.rang | (test.failures == r), test.at_risk, 0), T


def progressive(test: Any, removals: Any) -> Any:
    return jnp.where(test.failed, removals[test.failures - 1], 0), jnp.inf


def _row(scheme: dict[str, Any], rule: Any, methods: str, quick: bool) -> Row:
    study = workloads.study("weibull_bayes") | METHODS[methods] | {"metrics": ["bias"]}
    own = jaxpred.define_scheme(f"own_{scheme['name']}", rule)
    calls = {
        "own": Sweeps(study | {"scheme": scheme | {"name": own}}),
        "built-in": Sweeps(study | {"scheme": scheme}),
    }
    count = (2**21 if METHODS[methods] else 2**17) // (8 if quick else 1)
    for call in calls.values():
        call(count)  # compiles
    times = timing.interleaved(
        {name: partial(call, count) for name, call in calls.items()}, 3 if quick else 5
    )
    if not np.allclose(*(call.results["value"] for call in calls.values()), rtol=1e-6, atol=1e-9):
        raise Disagreement(f"The two forms of {scheme['name']} give different figures.")
    ours, built_in = (own / count for own in times.values())
    compared = f"Weibull {methods} under `{scheme['name']}` as a rule, against the built-in one"
    ratio = ours / built_in
    return Row(
        "own schemes",
        compared,
        duration(ours),
        duration(built_in),
        ratio,
        f"at most {LIMIT}x",
        ratio <= LIMIT,
    )


def run(quick: bool) -> list[Row]:
    schemes = [
        (workloads.study("weibull_bayes")["scheme"], hybrid1),
        ({"name": "progressive", "removals": "1*5,0*4,5"}, progressive),
    ]
    return [_row(*scheme, methods, quick) for scheme in schemes for methods in METHODS]

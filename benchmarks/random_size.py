"""Intervals for a random number of units against SciPy, and the cost of the exact fixed-size ones."""

import sys
from functools import partial

import pandas as pd

from benchmarks import agreement, random_size_peer, timing, workloads
from benchmarks.agreement import Figures, Key
from benchmarks.race import Sweeps, race
from benchmarks.rows import Row, duration, speedup

NOISE = 0.1  # by how much two times for the same work may differ
EXACT = ("lawless", "lingappaiah")


def _random(quick: bool) -> list[Row]:
    workload, sweeps = "random size", Sweeps(workloads.study("random_size"))
    ours, theirs, peer = race(sweeps, random_size_peer.simulate, quick)
    hits, length, used = peer.means
    prior = "a={a},b={b}".format(**random_size_peer.PRIOR)
    values = {
        Key(metric, 1, "bayes_interval", prior): total / used
        for metric, total in (("coverage", hits), ("length", length))
    }
    figures = Figures(values, round(used * peer.replications))
    return [
        speedup(workload, "a replication, against a SciPy loop", ours, theirs, 100),
        agreement.check(workload, sweeps.results, {"a SciPy loop": figures}),
    ]


def _fixed(quick: bool) -> list[Row]:
    workload, study = "fixed size", workloads.study("fixed_size")
    sweeps = {name: Sweeps(study | {"methods": [name]}) for name in study["methods"]}
    turn, rounds = (0.1, 3) if quick else (0.3, 15)
    # Sized by the slowest, which bounds the length of the run.
    count = min(timing.count_for(own, turn) for own in sweeps.values())
    times = timing.interleaved({name: partial(own, count) for name, own in sweeps.items()}, rounds)
    rows = []
    for name in EXACT:
        ratio = times[name] / times["pivotal"]
        each = duration(times[name] / count), duration(times["pivotal"] / count)
        compared, target = f"a replication of `{name}`, over one of `pivotal`", f"at most {1 + NOISE:g}x"
        rows.append(Row(workload, compared, *each, ratio, target, ratio <= 1 + NOISE))

    # Both are exact under Type-II censoring, so the level is a peer with no Monte Carlo error.
    results = pd.concat([sweeps[name].results for name in EXACT]).query("metric == 'coverage'")
    level = {Key("coverage", step, name): random_size_peer.LEVEL for name in EXACT for step in study["steps"]}
    checked = agreement.check(workload, results, {"the level": Figures(level, sys.maxsize)})
    compared = f"largest of {len(level)} differences of coverage from the level, in standard errors"
    return [*rows, checked._replace(compared=compared)]


def run(quick: bool) -> list[Row]:
    return [*_random(quick), *_fixed(quick)]

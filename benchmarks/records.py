"""The time for a replication of an estimator study on pooled records, against SciPy."""

import numpy as np

from benchmarks import agreement, records_peer, workloads
from benchmarks.agreement import Figures, Key
from benchmarks.race import Sweeps, race
from benchmarks.rows import Row, speedup

WORKLOAD = "records"


def run(quick: bool) -> list[Row]:
    study = workloads.study(WORKLOAD)
    # A sweep applies every loss to every quantity. These two ask for just what the peer computes.
    means = {key: value for key, value in study.items() if key not in ("linex", "entropy")}
    losses = {key: value for key, value in study.items() if key not in ("reliability_at", "quantile")}
    sweeps = Sweeps(
        losses | {"quantities": ["rate", "location"]},
        means | {"quantities": ["reliability", "quantile"], "methods": ["mle", "bayes_mean"]},
    )
    ours, theirs, peer = race(sweeps, records_peer.simulate, quick)

    bias, squares = peer.means
    values = {
        Key(metric, *names): float(value)
        for metric, row in (("bias", bias), ("rmse", np.sqrt(squares)))
        for names, value in zip(records_peer.ESTIMATES, row, strict=True)
    }
    results = sweeps.results.assign(step=lambda frame: frame["quantity"])
    return [
        speedup(WORKLOAD, "a replication, against a SciPy loop", ours, theirs, 200),
        agreement.check(WORKLOAD, results, {"a SciPy loop": Figures(values, peer.replications)}),
    ]

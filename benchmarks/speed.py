"""Sweeps and batched fits on every core, each against the fastest peer that could be written for it."""

from benchmarks import weibull_fits, workloads
from benchmarks.peers import bootstrap, calibration, random_size, records, weibull_bayes
from benchmarks.peers.exponential import numba_kernel as exponential
from benchmarks.peers.generalized_exponential import numba_kernel as generalized
from benchmarks.races import Race, race

PEERS = {
    "exponential": exponential.program,
    "calibration": lambda: calibration.PROGRAM,
    "bootstrap": lambda: bootstrap.PROGRAM,
    "generalized_exponential": lambda: generalized.program(bayesian=True),
    "generalized_classical": lambda: generalized.program(bayesian=False),
    "weibull_bayes": lambda: weibull_bayes.PROGRAM,
    "records": lambda: records.PROGRAM,
    "random_size": lambda: random_size.PROGRAM,
}


def measure(workload: str, quick: bool) -> Race:
    if workload == "weibull_fits":
        return weibull_fits.race(quick)
    return race(workloads.study(workload), PEERS[workload](), quick)

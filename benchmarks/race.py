"""Time sweeps against a SciPy loop, in turns of a set length however fast either is."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

import jaxpred
from benchmarks import parallel, timing
from benchmarks.machine import cores


class Sweeps:
    """Each call runs some studies in turn, and keeps their results, so the timed work is checked."""

    def __init__(self, *studies: Mapping[str, Any]) -> None:
        self._studies = studies
        self._frames: list[pd.DataFrame] = []

    def __call__(self, count: int) -> None:
        self._frames = [
            jaxpred.sweep({**study, "replications": count}, progress=False) for study in self._studies
        ]

    @property
    def results(self) -> pd.DataFrame:
        return pd.concat(self._frames, ignore_index=True)


class Race(NamedTuple):
    ours: float  # seconds for a replication
    theirs: float  # seconds for one of the things that the peer's simulation counts
    peer: parallel.Peer


def race(sweeps: Sweeps, simulate: parallel.Simulation, quick: bool) -> Race:
    turn, rounds = (0.5, 2) if quick else (2.5, 5)
    count = timing.count_for(sweeps, turn)
    with parallel.processes(simulate) as pool:
        share = timing.count_for(lambda each: parallel.Peer(pool, simulate, each * cores(), seed=1)(), turn)
        peer = parallel.Peer(pool, simulate, share * cores(), seed=0)
        times = timing.interleaved({"jaxpred": partial(sweeps, count), "peer": peer}, rounds)
    return Race(times["jaxpred"] / count, times["peer"] / peer.count, peer)

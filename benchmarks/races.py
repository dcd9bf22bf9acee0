"""Time a sweep against its peer, in turns of a set length however fast either is."""

from collections.abc import Mapping
from functools import partial
from typing import Any, TypedDict

import pandas as pd

import jaxpred
from benchmarks import agreement, timing
from benchmarks.parallel import Peer
from benchmarks.peers.common import Program


class Sweeps:
    """Each call runs some studies in turn, and keeps their results, so the timed work is checked."""

    def __init__(self, *studies: Mapping[str, Any]) -> None:
        self._studies = studies
        self._frames: list[pd.DataFrame] = []

    @timing.compiled_in_full
    def __call__(self, count: int) -> None:
        self._frames = [
            jaxpred.sweep({**study, "replications": count}, progress=False) for study in self._studies
        ]

    @property
    def results(self) -> pd.DataFrame:
        return pd.concat(self._frames, ignore_index=True)


class Race(TypedDict):
    seconds: dict[str, float]  # for a replication: of "jaxpred", and of each peer by its name
    agreement: str


def race(study: Mapping[str, Any], program: Program, quick: bool) -> Race:
    sweeps, peer = Sweeps(study), Peer(program.simulate)
    calls: dict[str, Any] = {"jaxpred": sweeps, "Numba": peer}
    turn, rounds = (0.3, 2) if quick else (1.5, 5)
    sweeps(study["replications"])  # compiles
    counts = {name: timing.count_for(call, turn) for name, call in calls.items()}
    times = timing.interleaved({name: partial(calls[name], counts[name]) for name in calls}, rounds)
    found = f"{agreement.in_simulation(sweeps.results, program.figures(peer.sums)):.1f} standard errors"
    if program.answer:
        found += f"; {agreement.on_the_same_samples(study, program):.0e} on the same samples"
    return Race(seconds={name: times[name] / counts[name] for name in calls}, agreement=found)

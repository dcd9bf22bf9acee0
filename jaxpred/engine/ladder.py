"""A sweep starts cheaply, and redoes the few replications whose statuses say that they need more."""

from dataclasses import dataclass, replace

from jaxpred.inference.solver import Solver
from jaxpred.status import Status


@dataclass(frozen=True, kw_only=True)
class Rung:
    solver: Solver
    shared_grid: bool = False  # whether all priors use one
    table_points: int | None = None  # if given, predictive laws are interpolated from about this many times
    passes_on: tuple[Status, ...] = ()  # the statuses that send a replication to the next rung


_ROUGH = Solver(
    outer_nodes=32,
    inner_nodes=16,
    inner_width=6.0,
    reach=15.0,
    mode_steps=40,
    centring_steps=4,
    tolerance=5e-3,
    mean_nodes=16,
    rate_nodes=48,
)
_FINE = Solver(outer_nodes=80, inner_nodes=24, reach=21.0, centring_steps=8, tolerance=3e-3)

QUICK = Rung(
    solver=_ROUGH, shared_grid=True, table_points=24, passes_on=(Status.INEXACT, Status.NOT_CONVERGED)
)
CAREFUL = Rung(solver=_FINE, table_points=48, passes_on=(Status.NOT_CONVERGED,))
PLAIN = Rung(solver=replace(_FINE, rescue=True))
LADDER = (QUICK, CAREFUL, PLAIN)

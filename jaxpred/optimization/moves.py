"""Local search: from one candidate to a better one nearby, by steps that shrink until they make no difference."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple, cast

import numpy as np

from jaxpred.optimization.estimates import Keeps
from jaxpred.optimization.problem import Candidate
from jaxpred.optimization.ranges import Range, Removals
from jaxpred.optimization.trials import Trial

_MOVES, _NEIGHBOURS, _MOST_FITTED = 100, 100, 8
_TRADES, _REACH = 2, 4  # how many are tried in one move, and by how many steps one may make up for a limit


class Trade(NamedTuple):
    """A candidate, with one choice still to be moved until it just keeps to a limit."""

    start: Trial
    choice: int
    slope: float  # of that choice's coordinate, against the shortfall
    spare: float  # of the limit, to aim at


def _replaced(candidate: Candidate, choice: int, value: Any) -> Candidate:
    return (*candidate[:choice], value, *candidate[choice + 1 :])


def best_of(trials: Iterable[Trial]) -> Trial:
    return min(trials, key=Trial.order)


class Climber(NamedTuple):
    ranges: Sequence[Range | Removals]
    simulated: Callable[[Iterable[Candidate]], list[Trial]]  # which leaves out the plans that cannot be
    rng: np.random.Generator

    def climb(self, start: Candidate, step: float, finest: float) -> Trial:
        """Steps are shares of each range."""
        (centre,), seen = self.simulated([start]), {start}
        for _ in range(_MOVES):
            near = self.simulated(self._neighbours(centre.candidate, step))
            new = [own for own in near if own.candidate not in seen]
            seen |= {own.candidate for own in new}
            best = best_of([centre, *near, *self._together(centre, near), *self._along_limit(centre, near)])
            if not best.latest.gains_on(centre.latest):
                best = best_of([best, *self._along_valley(centre, near)])
            if not best.latest.gains_on(centre.latest):
                step /= 2
                if step < finest or (new and all(own.latest.is_like(centre.latest) for own in new)):
                    return best
            centre = best
        return centre

    def _neighbours(self, candidate: Candidate, step: float) -> list[Candidate]:
        found = [
            _replaced(candidate, i, x)
            for i, own in enumerate(self.ranges)
            for x in own.near(candidate[i], step)
        ]
        found = [own for own in dict.fromkeys(found) if own != candidate]
        return [found[i] for i in sorted(self.rng.permutation(len(found))[:_NEIGHBOURS])]

    def _together(self, centre: Trial, near: Sequence[Trial]) -> list[Trial]:
        """The best move of each choice, all at once."""
        joined = centre.candidate
        for trial in sorted(near, key=Trial.order, reverse=True):
            if trial.order() < centre.order():
                joined = _replaced(joined, choice := _moved(centre, trial), trial.candidate[choice])
        return self.simulated([joined])

    def _along_valley(self, centre: Trial, near: Sequence[Trial]) -> list[Trial]:
        """Towards the lowest point of a quadratic. In a slanting valley, no move of one choice gains much."""
        sides: dict[int, list[Trial]] = {}
        for trial in near:
            if isinstance(self.ranges[choice := _moved(centre, trial)], Range) and _alike(trial, centre):
                sides.setdefault(choice, []).append(trial)
        free = {i: cast(Range, self.ranges[i]) for i in sorted(sides) if len(sides[i]) == 2}
        if not 1 < len(free) <= _MOST_FITTED:
            return []
        corners = self.simulated(
            _replaced(sides[i][1].candidate, j, sides[j][1].candidate[j]) for i, j in combinations(free, 2)
        )
        fitted = [own for own in (*corners, *(own for i in free for own in sides[i])) if _alike(own, centre)]
        here, *places = (
            np.array([free[i].place(own.candidate[i]) for i in free]) for own in (centre, *fitted)
        )
        move = _newton(places - here, [own.latest.cost - centre.latest.cost for own in fitted])

        def at(place: np.ndarray) -> Candidate:
            chosen = {i: own.at(x) for (i, own), x in zip(free.items(), place.tolist(), strict=True)}
            return tuple(chosen.get(i, x) for i, x in enumerate(centre.candidate))

        return corners + self.simulated(at(here + share * move) for share in (1, 1 / 4))

    def _along_limit(self, centre: Trial, near: Sequence[Trial]) -> list[Trial]:
        """Where a limit blocks the way, one choice moves and another makes up for it, as more units do for less time."""
        blocked = [
            own
            for own in near
            if own.latest.cost < centre.latest.cost and own.latest.keeps > centre.latest.keeps
        ]
        if not blocked and centre.latest.keeps < Keeps.NOT:
            return []
        checks = best_of(blocked or [centre]).latest.checks
        limit = max(range(len(checks)), key=lambda i: checks[i].keeps)
        trades = [
            own for _, own in sorted(self._trades(centre, near, limit), key=lambda pair: pair[0])[:_TRADES]
        ]
        found: list[Trial] = []
        for _ in range(2):  # the second corrects for the limit's curvature
            aimed = [self._aimed(own, limit) for own in trades]
            tried = {own.candidate: own for own in self.simulated(aimed)}
            found += tried.values()
            trades = [
                own._replace(start=tried[x]) for own, x in zip(trades, aimed, strict=True) if x in tried
            ]
        return found

    def _trades(self, centre: Trial, near: Sequence[Trial], limit: int) -> Iterator[tuple[float, Trade]]:
        """Those that gain, each with its cost, if all were linear."""
        for other in near:
            choice = _moved(centre, other)
            own = self.ranges[choice]
            change = other.latest.checks[limit].shortfall() - centre.latest.checks[limit].shortfall()
            if not isinstance(own, Range) or not 0 < abs(change) < math.inf:
                continue
            here = own.place(centre.candidate[choice])
            step = own.place(other.candidate[choice]) - here
            for start in (centre, *(trial for trial in near if _moved(centre, trial) != choice)):
                trade = Trade(start, choice, step / change, abs(change) / 100)
                steps = (own.place(self._aimed(trade, limit)[choice]) - here) / step
                cost = start.latest.cost + steps * (other.latest.cost - centre.latest.cost)
                reaches = start.latest.checks[limit].excess + steps * change <= 0
                gains = cost < centre.latest.cost or centre.latest.keeps == Keeps.NOT
                if 0 < steps <= _REACH and reaches and gains:
                    yield cost, trade

    def _aimed(self, trade: Trade, limit: int) -> Candidate:
        own, candidate = self.ranges[trade.choice], trade.start.candidate
        assert isinstance(own, Range)
        shortfall = trade.start.latest.checks[limit].shortfall(trade.spare)
        place = own.place(candidate[trade.choice]) - trade.slope * shortfall
        value = own.at(place)
        if own.whole and (own.place(value) - place) * trade.slope > 0:  # it was rounded to the wrong side
            value = min(max(value - int(np.sign(trade.slope)), own.low), own.high)
        return _replaced(candidate, trade.choice, value)


def _alike(trial: Trial, centre: Trial) -> bool:
    """Whether both keep to the limits, and as surely."""
    return trial.latest.keeps == centre.latest.keeps < Keeps.NOT and math.isfinite(trial.latest.cost)


def _newton(moves: np.ndarray, rises: Sequence[float]) -> np.ndarray:
    """The move to the minimum of the quadratic through these points. It goes downhill whatever the curvature."""
    width = moves.shape[1]
    rows, columns = np.triu_indices(width)
    fit = np.linalg.lstsq(np.hstack([moves, moves[:, rows] * moves[:, columns]]), np.nan_to_num(rises))[0]
    upper = np.zeros((width, width))
    upper[rows, columns] = fit[width:]
    curvatures, axes = np.linalg.eigh(upper + upper.T)
    slopes = fit[:width] @ axes
    return -axes @ (slopes / np.maximum(abs(curvatures), abs(slopes) + 1e-300))  # at most a whole range


def _moved(centre: Trial, neighbour: Trial) -> int:
    return next(i for i, x in enumerate(centre.candidate) if x != neighbour.candidate[i])

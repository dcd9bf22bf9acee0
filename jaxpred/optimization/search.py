"""The search: every candidate of a small space, or local searches in a large one, in a race on ever more tests."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from jaxpred.optimization import descent
from jaxpred.optimization.estimates import Estimate, Keeps
from jaxpred.optimization.moves import Climber, best_of
from jaxpred.optimization.problem import Candidate, Problem
from jaxpred.optimization.trials import Simulator, Trial

MAX_ENUMERATED = 2500
FIRST_ROUND, GROWTH = 512, 4  # replications, and their factor from each round to the next
EXTRA_ROUNDS = 2

_FINALISTS = 12  # of a large space, in each later round
_STARTS, _FINEST = 8, 1e-5


def rounds(replications: int) -> list[int]:
    count, found = FIRST_ROUND, []
    while 2 * count <= replications:
        found.append(count)
        count *= GROWTH
    return [*found, replications]


def work(problem: Problem) -> int:
    """About how many replications a search takes."""
    first, *later = rounds(problem.study.count)
    if problem.size <= MAX_ENUMERATED:
        return int(problem.size * first + min(problem.size, _FINALISTS) * sum(later) + problem.study.count)
    return 200 * problem.width * first + 3 * _FINALISTS * sum(later) + problem.study.count


class Search:
    def __init__(self, problem: Problem, simulator: Simulator) -> None:
        self.problem, self.simulator = problem, simulator
        self.trials: dict[Candidate, Trial] = {}
        self.counts: list[int] = []  # of the rounds so far
        self.notes: list[str] = []

    def run(self) -> None:
        first, *later = rounds(self.problem.study.count)
        self.counts.append(first)
        (self._enumerate if self.problem.size <= MAX_ENUMERATED else self._explore)(later)

    def _enumerate(self, later: Sequence[int]) -> None:
        self._try(product(*(own.every() for own in self.problem.ranges)))
        for count in later:
            self._race(count, MAX_ENUMERATED)
        for _ in range(EXTRA_ROUNDS):
            if self.in_doubt():
                self._race(GROWTH * self.counts[-1], MAX_ENUMERATED)

    def _explore(self, later: Sequence[int]) -> None:
        """Several starts are climbed roughly, and fewer in each round after that."""
        climber = Climber(
            self.problem.ranges, self._try, np.random.default_rng([int(self.problem.study.seed), 1])
        )

        def climbed(starts: Iterable[Trial], most: int, step: float, finest: float) -> list[Trial]:
            best = list(dict.fromkeys(own.candidate for own in sorted(starts, key=Trial.order)))[:most]
            return [climber.climb(own, step, finest) for own in best]

        starts, most = self._try(self.problem.starts), _STARTS if self.problem.width > 1 else 2
        peaks = [self.leader] if self._descend() else climbed(starts, most, 1 / 8, 1 / 16)
        peaks = climbed(peaks, 3, 1 / 32, 1 / 256 if later else _FINEST)
        for count in later:
            self._race(count, _FINALISTS)
            peaks = [self.leader, *self._try(own.candidate for own in peaks)]
            peaks = climbed(peaks, 1, 1 / 64, _FINEST if count == later[-1] else 1 / 1024)

    def ranked(self) -> list[Trial]:
        return sorted(self.trials.values(), key=Trial.order)

    @property
    def leader(self) -> Trial:
        return best_of(self.trials.values())

    def rivals(self) -> list[Trial]:
        """Those that the leader has not clearly beaten, each on as many tests as it has had."""
        leader, *others = self.ranked()

        def beaten(own: Estimate) -> bool:
            theirs = leader.estimates[own.replications]
            return own.keeps == Keeps.NOT or (leader.latest.keeps <= own.keeps and own.costs_more(theirs))

        return [trial for trial in others if not beaten(trial.latest)]

    def in_doubt(self) -> list[Trial]:
        """Those that would win if they keep to their limits, which the tests have not settled."""
        leader = self.leader
        close = [
            own
            for own in (leader, *self.rivals())
            if own.count == leader.count and own.latest.keeps == Keeps.PERHAPS
        ]
        return [own for own in close if own is leader or own.latest.cost < leader.latest.cost]

    def _try(self, candidates: Iterable[Candidate]) -> list[Trial]:
        """Bring them through all the rounds so far. Plans that cannot be are skipped."""
        found = []
        for candidate in dict.fromkeys(candidates):
            if candidate not in self.trials and (cell := self.problem.cell(candidate)):
                self.trials[candidate] = Trial(candidate, cell)
            found += [self.trials[candidate]] if candidate in self.trials else []
        for count in self.counts:
            self.simulator.run(self.problem, found, count)
        return found

    def _race(self, count: int, most: int) -> None:
        """A new round. When the lead changes, those that were dropped for the old leader get another look."""
        entrants = [self.leader, *self.rivals()][:most]
        self.counts.append(count)
        while entrants:
            most -= len(self._try(own.candidate for own in entrants))
            entrants = [own for own in self.rivals() if own.count < count][:most]

    def _descend(self) -> bool:
        """By derivatives, if they are right here."""
        if not descent.applies(self.problem):
            return False
        try:
            self._try([descent.descend(self.problem, self.leader.candidate, self.simulator.platform)])
        except descent.NoDerivative as cause:
            self.notes.append(f"The search went by values alone, since {cause}.")
            return False
        return True

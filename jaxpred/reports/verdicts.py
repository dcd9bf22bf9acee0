"""Which method is best at one place, as far as the simulation can tell."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

from jaxpred.reports.lines import BAND

SIGMAS = 3  # and not 2, since a report makes a great many comparisons
FEWEST = 100  # replications, below which a standard error is itself too rough
_ACCURACY = 1e-5  # of a coverage, from the solver's error in the limits
_SAME = 0.999  # two methods count as scored on the same tests if their numbers of them agree this well


class Score(NamedTuple):
    """A figure of which less is better, or the paired difference of two. The value is NaN if there is none."""

    value: float
    mcse: float
    used: float
    marked: bool = False


class Verdict(NamedTuple):
    kind: str  # "best", "tie", "undecided" or "none"
    methods: tuple[str, ...] = ()
    remark: str = ""

    def __str__(self) -> str:
        lead = {"best": "", "tie": "tie: ", "undecided": "undecided: ", "none": "none"}[self.kind]
        return lead + ", ".join(self.methods) + f" ({self.remark})" * bool(self.remark)


Differences = Mapping[tuple[str, str], Score]
"""The first method's mean squared error or length minus the second's, on the tests in which both gave a figure."""


def shortfall(coverage: Score, level: float) -> float:
    """In standard errors: that of an exact interval in a plain sweep, or the measured one if it is smaller."""
    if coverage.used < FEWEST:
        return 0
    binomial = math.sqrt(level * (1 - level) / coverage.used)
    return (level - coverage.value) / min(binomial, max(coverage.mcse, _ACCURACY))


def judge(
    scores: Mapping[str, Score],
    differences: Differences,
    shortfalls: Mapping[str, float],
    roots: bool = False,
) -> Verdict:
    """The methods that no other is shown to beat. An interval that misses its level takes no part.

    With `roots` the scores are root mean squares, while the differences are still of the squares.
    """
    undercovering = [name for name, short in shortfalls.items() if short > SIGMAS]
    scored = [name for name, score in scores.items() if not math.isnan(score.value)]
    running = [name for name in scored if name not in undercovering]
    finite = [name for name in running if scores[name].value < math.inf]
    if not finite:
        return Verdict("none", remark="all miss the level" if scored and not running else "no finite figure")
    if len(scored) == 1:
        return Verdict("undecided", tuple(scored), "no other has a figure")

    beaten, undecided, partial = set(), {}, False
    for first, second in combinations(finite, 2):
        if (second, first) in differences:
            first, second = second, first
        paired, size, shared = differences.get((first, second)), abs(scores[first].value), 1.0
        if paired is not None and not _why_undecided(paired):
            gap, reach, size = paired.value, SIGMAS * paired.mcse, size ** (1 + roots)
            shared = paired.used / max(scores[first].used, scores[second].used)
        elif reason := _why_undecided(scores[first], scores[second]):
            undecided[first, second] = reason
            continue
        else:
            # The sum bounds the error of the difference, whatever the correlation.
            gap = scores[first].value - scores[second].value
            reach = BAND * (scores[first].mcse + scores[second].mcse)
        # Two routes to the same method differ by rounding, and with no Monte Carlo error.
        if abs(gap) > reach + 1e-6 * size:
            winner, loser = (second, first) if gap > 0 else (first, second)
            if shortfalls.get(winner, 0) > BAND:  # it may be short only because it covers too little
                undecided[first, second] = "level in doubt"
            else:
                beaten.add(loser)
                partial |= shared < _SAME

    left = tuple(name for name in finite if name not in beaten)
    reasons = [reason for pair, reason in undecided.items() if set(pair) <= set(left)]
    if not left:  # pairs that are scored on different tests can beat each other in a circle
        return Verdict("undecided", tuple(finite), "scored on different tests")
    if reasons:
        return Verdict("undecided", left, ", ".join(sorted(set(reasons))))
    if max(scores[name].used for name in left) < FEWEST:
        return Verdict("undecided", left, "too few replications")
    if all(shortfalls.get(name, 0) > BAND for name in left):
        return Verdict("undecided", left, "level in doubt")
    partial |= min(scores[name].used for name in left) < _SAME * max(scores[name].used for name in scored)
    remark = "on the tests that give a figure" * partial
    if len(running) == 1:
        remark = ", ".join(filter(None, ["the others miss the level", remark]))
    return Verdict("best" if len(left) == 1 else "tie", left, remark)


def _why_undecided(*scores: Score) -> str:
    """Why these figures can decide nothing, if they cannot."""
    used = [score.used for score in scores]
    if min(used) < FEWEST:
        return "too few replications"
    if any(score.marked or not math.isfinite(score.mcse) for score in scores):
        return "heavy tail"
    return "scored on different tests" if min(used) < _SAME * max(used) else ""

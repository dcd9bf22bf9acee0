"""Simulating candidates. All get the same tests, and more of them only while they are still in the running."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxpred.optimization.estimates import Estimate
from jaxpred.optimization.problem import Candidate, Problem
from jaxpred.runtime.cluster.executors import Executor
from jaxpred.runtime.sweeps.running import usual_length
from jaxpred.runtime.sweeps.sums import TROUBLES, Sums, merge
from jaxpred.runtime.sweeps.tasks import Cell, Task
from jaxpred.studies.running import in_order

_NO_EXAMPLES = frozenset(TROUBLES)  # are needed of any status


@dataclass
class Trial:
    candidate: Candidate
    cell: Cell
    sums: Sums = field(default_factory=dict)
    estimates: dict[int, Estimate] = field(default_factory=dict)  # by the number of replications

    @property
    def count(self) -> int:
        return max(self.estimates, default=0)

    @property
    def latest(self) -> Estimate:
        return self.estimates[self.count]

    def order(self) -> tuple[Any, ...]:
        """Those that have run furthest come first, and then the best. Of equals, the smaller numbers."""
        return -self.count, self.latest.rank, self.candidate


class Simulator(NamedTuple):
    executor: Executor
    platform: str | None
    job: int  # about how many replications there will be in all
    advance: Callable[[int], None]  # hears of those that are done

    def run(self, problem: Problem, trials: Sequence[Trial], count: int) -> None:
        """Bring those that have fewer replications up to `count`."""
        trials = [trial for trial in trials if trial.count < count]

        def tasks() -> Iterable[tuple[Trial, Task]]:
            for trial in trials:
                length = usual_length(trial.cell, count, self.executor.stretch)
                for first in range(trial.count, count, length):
                    own = first, min(length, count - first), self.platform, None, _NO_EXAMPLES
                    yield trial, Task(trial.cell, *own, self.job, count)

        with closing(in_order(self.executor, tasks())) as submitted:
            for trial, task, future in submitted:
                trial.sums = merge(trial.sums, *future.result())
                self.advance(task.length)
                if task.span.stop == count:
                    trial.estimates[count] = Estimate.of(problem, trial.cell, trial.sums)

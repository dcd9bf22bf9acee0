"""Cut what remains of each cell into tasks, keep a bounded number in flight, and merge their sums in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import Any, TypeVar

from jaxpred.runtime.cluster.executors import Executor
from jaxpred.runtime.sweeps.running import usual_length
from jaxpred.runtime.sweeps.sums import Sums, exemplified, merge, replications
from jaxpred.runtime.sweeps.tasks import Task
from jaxpred.studies.precision import is_enough, is_look, next_look
from jaxpred.studies.study import Study

T = TypeVar("T")


def is_finished(study: Study, number: int, sums: Sums) -> bool:
    return is_enough(sums, study.count, study.target, study.design.score_tables)


def run(
    study: Study,
    sums: list[Sums],
    executor: Executor,
    platform: str | None,
    block: int | None,
    merged: Callable[[int], None],
) -> None:
    """Bring each cell's `sums` up to date in place. `merged` hears how many replications are off the list.

    A cell's sums always cover its first replications and no others, so their count is all that a
    checkpoint needs, and nothing can be counted twice.
    """
    sobol = study.design.sobol
    finished = [is_finished(study, number, own) for number, own in enumerate(sums)]

    def tasks() -> Iterator[tuple[int, Task]]:
        for number, cell in enumerate(study.cells):
            first, length = replications(sums[number]), usual_length(cell, study.count, executor.stretch)
            while first < study.count and not finished[number]:
                end = min(
                    first + length, study.count, next_look(first, sobol) if study.target else study.count
                )
                own = first, end - first, platform, block, exemplified(sums[number])
                yield number, Task(cell, *own, study.job(cell), study.count)
                first = end

    def waits(task: Task) -> bool:
        """Spare cores may as well run on past a look at the precision. A GPU has none to spare."""
        return bool(executor.accelerated and study.target and is_look(task.span.stop, sobol))

    with closing(in_order(executor, tasks(), waits)) as submitted:
        for number, task, future in submitted:
            if finished[number]:  # it reached its precision while this task was in flight
                future.cancel()
                continue
            sums[number] = merge(sums[number], future.result())
            finished[number] = is_finished(study, number, sums[number])
            merged(study.count - task.first if finished[number] else task.length)


def in_order(
    executor: Executor, tasks: Iterable[tuple[T, Task]], waits: Callable[[Task], bool] = lambda _: False
) -> Generator[tuple[T, Task, Any], None, None]:
    """Each task's owner, the task and its future. A few more are in flight, but none after one that `waits`."""
    pending: deque[tuple[T, Task, Any]] = deque()
    try:
        for owner, task in tasks:
            pending.append((owner, task, executor.submit(task)))
            while len(pending) > (0 if waits(task) else 2 * executor.slots()):
                yield pending.popleft()
        while pending:
            yield pending.popleft()
    finally:
        for _, _, future in pending:
            future.cancel()

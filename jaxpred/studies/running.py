"""Cut what remains of each cell into tasks, keep a bounded number in flight, and merge their sums in order."""

from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any, TypeVar

from jaxpred.runtime.cluster.executors import Executor
from jaxpred.runtime.sweeps.running import usual_length
from jaxpred.runtime.sweeps.sums import Sums, exemplified, merge, replications
from jaxpred.runtime.sweeps.tasks import Task
from jaxpred.studies.precision import is_enough, is_look, next_look
from jaxpred.studies.study import Study

T = TypeVar("T")

_MAX_TWINS = 12  # in one task, for the sake of its memory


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

    def tasks() -> Iterator[tuple[list[int], Task]]:
        for numbers in in_twins(
            study, {number: own for number, own in enumerate(sums) if not finished[number]}
        ):
            first, task = replications(sums[numbers[0]]), whole_task(study, numbers, platform, block)
            length = usual_length(task.cell, study.count, executor.stretch)
            while first < study.count and not all(finished[number] for number in numbers):
                end = min(
                    first + length, study.count, next_look(first, sobol) if study.target else study.count
                )
                seen = frozenset.intersection(*(exemplified(sums[number]) for number in numbers))
                yield numbers, task._replace(first=first, length=end - first, exemplified=seen)
                first = end

    def waits(task: Task) -> bool:
        """Spare cores may as well run on past a look at the precision. A GPU has none to spare."""
        return bool(executor.accelerated and study.target and is_look(task.span.stop, sobol))

    with closing(in_order(executor, tasks(), waits)) as submitted:
        for numbers, task, future in submitted:
            # A cell may have reached its precision while this task was in flight.
            if all(finished[number] for number in numbers):
                future.cancel()
                continue
            for number, own in zip(numbers, future.result(), strict=True):
                if not finished[number]:
                    sums[number] = merge(sums[number], own)
                    finished[number] = is_finished(study, number, sums[number])
                    merged(study.count - task.first if finished[number] else task.length)


def in_twins(study: Study, sums: Mapping[int, Sums]) -> list[list[int]]:
    """These cells, in sets that differ in the constants of their losses alone, and have got equally far."""
    # A user's method may read a constant without being Bayesian.
    if not study.loss_axes or study.design.own_methods:
        return [[number] for number in sums]
    alike = defaultdict(list)
    for number, own in sums.items():
        cell = study.cells[number]
        settings = tuple(x for key, x in cell.labels.items() if key not in study.loss_axes)
        alike[settings, cell.design.structure, replications(own)].append(number)
    return [own[i : i + _MAX_TWINS] for own in alike.values() for i in range(0, len(own), _MAX_TWINS)]


def whole_task(study: Study, numbers: list[int], platform: str | None, block: int | None) -> Task:
    """All the replications of a set of twins."""
    cell, *others = (study.cells[number] for number in numbers)
    twins = tuple(own.design.question.loss_constants for own in others)
    job = study.job(cell) // len(numbers)
    return Task(cell, 0, study.count, platform, block, job=job, total=study.count, twins=twins)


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

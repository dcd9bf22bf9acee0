"""The progress bar of a sweep, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, ProgressColumn, Task, TaskProgressColumn, TimeRemainingColumn
from rich.text import Text

from jaxpred.runtime.compiling.activity import ACTIVITY


class _Rate(ProgressColumn):
    def render(self, task: Task) -> Text:
        speed = task.finished_speed or task.speed
        # Until a worker has answered, it is compiling too.
        if not task.finished and (ACTIVITY.compilations or not speed):
            return Text("compiling")
        return Text(f"{speed:,.0f} replications/s" if speed else "")


@contextmanager
def progress_bar(
    total: int, done: int, shown: bool | None, estimated: bool = False
) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each number of replications done. By default it shows on a terminal.

    An `estimated` total grows so as to stay ahead of them.
    """
    console = Console(stderr=True)
    hidden = not (console.is_terminal if shown is None else shown)
    columns = BarColumn(), TaskProgressColumn(), _Rate(), TimeRemainingColumn(elapsed_when_finished=True)
    bar = Progress(*columns, console=console, disable=hidden, refresh_per_second=4, get_time=ACTIVITY.clock)
    # Whoever turned the bar off wants no other notice either.
    with bar, ACTIVITY.displayed():
        task = bar.add_task("", total=total, completed=done)
        (state,) = bar.tasks

        def advance(count: int) -> None:
            if estimated:
                bar.update(task, total=max(total, 1.1 * (state.completed + count)))
            bar.advance(task, count)

        yield advance
        if estimated:
            bar.update(task, total=state.completed)

"""The progress bar of a sweep, on standard error."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, ProgressColumn, Task, TaskProgressColumn, TimeRemainingColumn
from rich.text import Text

from jaxpred.runtime.compiling.activity import ACTIVITY

FIRST_LINE, LONGEST_SILENCE = 30.0, 600.0  # seconds


class _Rate(ProgressColumn):
    def render(self, task: Task) -> Text:
        speed = task.finished_speed or task.speed
        # Until a worker has answered, it is compiling too.
        if not task.finished and (ACTIVITY.compilations or not speed):
            return Text("compiling")
        return Text(f"{speed:,.0f} replications/s" if speed else "")


def _line(task: Task) -> str:
    done = f"{task.percentage:.0f}% done: {task.completed:,.0f} of {task.total:,.0f} replications"
    if ACTIVITY.compilations or not task.speed:
        return f"{done}, compiling."
    return f"{done}, {task.speed:,.0f} a second, {timedelta(seconds=round(task.time_remaining or 0))} left."


@contextmanager
def _now_and_then(line: Callable[[], str]) -> Iterator[None]:
    """A log shows no bar until it is finished, so it gets lines."""
    finished = threading.Event()

    def write() -> None:
        wait = FIRST_LINE
        while not finished.wait(wait):
            print(line(), file=sys.stderr, flush=True)
            wait = min(1.25 * wait, LONGEST_SILENCE)

    thread = threading.Thread(target=write, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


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
    task = bar.add_task("", total=total, completed=done)
    (state,) = bar.tasks
    logged = shown is not False and not (console.is_terminal or console.is_jupyter)
    with bar, ACTIVITY.displayed(), _now_and_then(lambda: _line(state)) if logged else nullcontext():

        def advance(count: int) -> None:
            if estimated:
                bar.update(task, total=max(total, 1.1 * (state.completed + count)))
            bar.advance(task, count)

        yield advance
        if estimated:
            bar.update(task, total=state.completed)

"""The time to a first answer: a whole command, with an empty compilation cache and with a warm one."""

import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import timing, workloads

REPLICATIONS = 1000
SLOW = 5  # seconds, beyond which a command is run only once
COMMANDS = {"weibull_fits": "fit", "weibull_prediction": "predict"}


def _python(*arguments: object, cache: Path, remove: tuple[Path, ...] = ()) -> None:
    for path in remove:
        shutil.rmtree(path, ignore_errors=True)
    environment = os.environ | {"JAXPRED_CACHE": str(cache)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or every run would parse an editable install anew
    words = [str(word) for word in arguments]
    done = subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"python {' '.join(words)} failed:\n{done.stderr}")


def _commands(workload: str, folder: Path) -> tuple[tuple, tuple]:
    """The arguments of the first command and of a later one, which for data has another data set."""
    if workload in COMMANDS:
        model = "--family", "weibull", "--scheme", "type2", "--r"
        return (COMMANDS[workload], "conductors", *model, 20), (COMMANDS[workload], "insulation", *model, 10)
    (study := folder / "study.toml").write_text(workloads.text(workload, REPLICATIONS), encoding="utf-8")
    sweep = "sweep", study, "--out", folder / "run"
    return sweep, sweep


def _median(command: Callable[[], None], quick: bool) -> float:
    first = timing.seconds(command)
    if quick or first > SLOW:
        return first
    return statistics.median([first, timing.seconds(command), timing.seconds(command)])


def measure(workload: str, quick: bool) -> dict[str, float]:
    with TemporaryDirectory() as name:
        cache, run = Path(name, "cache"), Path(name, "run")
        first, later = _commands(workload, Path(name))
        _python("-c", "import jax, pandas, jaxpred.cli", cache=cache)  # brings the libraries in from the disk
        command = partial(_python, "-m", "jaxpred", cache=cache)
        empty = _median(partial(command, *first, remove=(cache, run)), quick)
        if not any(path.is_file() for path in cache.rglob("*")):
            raise RuntimeError(f"The command kept nothing in {cache}, so no run would have a warm cache.")
        return {"empty": empty, "warm": _median(partial(command, *later, remove=(run,)), quick)}

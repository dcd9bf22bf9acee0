"""Two searches, as whole commands from an empty cache, against the time to import JAX."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import timing
from benchmarks.rows import Row, duration
from benchmarks.start_up import _python

EXAMPLES = Path(__file__).parents[1] / "examples" / "optimize"
SEARCHES = {
    "hybrid": ("a Weibull hybrid plan for the shortest `bayes_interval` within a budget", 60),
    "removals": ("the removals for n = 30 and r = 10, by `d_criterion`", 30),
}


def run(quick: bool) -> list[Row]:
    rows = []
    with TemporaryDirectory() as folder:
        cache = Path(folder, "cache")
        python = partial(_python, cache=cache, remove=(cache,))
        python("-c", "import jax, pandas, jaxpred.cli")  # brings the libraries in from the disk
        for name, (title, limit) in SEARCHES.items():
            calls = {
                "search": partial(python, "-m", "jaxpred", "optimize", EXAMPLES / f"{name}.toml"),
                "import": partial(python, "-c", "import jax"),
            }
            times = timing.interleaved(calls, 1 if quick else 3)
            ratio, durations = times["search"] / times["import"], (duration(times[key]) for key in calls)
            rows.append(
                Row(title, "time, against `import jax`", *durations, ratio, f"under {limit}x", ratio < limit)
            )
    return rows

"""Make the tables of docs/benchmarks.md from the recorded results: `python -m benchmarks.page`."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from benchmarks import results as recorded
from benchmarks.results import Results
from benchmarks.rows import Row, duration, factor, table
from benchmarks.workloads import RACED, STARTED

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
UNRECORDED = "\N{EN DASH}"
CHECKS = {
    "paper": ("paper",),
    "cliffs": ("cliffs",),
    "growth": ("growth", "fleets", "resources", "scaling", "reference_files"),
    "options": ("matching", "own_methods", "own_schemes", "three_parameters", "optimize"),
}
"""By their block of the page. Each is a module of this package with a function `run(quick: bool) -> list[Row]`."""


def write(name: str, report: str, page: Path = PAGE) -> None:
    """Replace the block between the comments `begin NAME` and `end NAME`."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(begin)
    _, closed, after = rest.partition(end)
    if not closed:
        raise ValueError(f"{page} needs {begin}, and {end} after it.")
    page.write_text(f"{before}{begin}\n\n{report}\n\n{end}{after}", encoding="utf-8")


def update(results: Results, page: Path = PAGE) -> None:
    checks = results["checks"]
    blocks = {
        "precise": _precise(results.get("precise", {})),
        "peers": _peers(results["speed"]),
        "start_up": _first_answers(results["start_up"]),
        **{
            block: _checks({name: checks[name] for name in own if name in checks})
            for block, own in CHECKS.items()
        },
        "machines": _machines(results),
    }
    for name, block in blocks.items():
        write(name, block, page)


def verdict(ours: float, peer: float) -> str:
    """Always the longer time over the shorter, with a word for which is whose."""
    times = f"{max(ours / peer, peer / ours):,.1f}x"
    if times == "1.0x":
        return "a tie"
    times = times if len(times) < 5 else f"{max(ours / peer, peer / ours):,.0f}x"
    return f"{times} faster" if ours < peer else f"**{times} slower**"


def race(seconds: Mapping[str, float]) -> list[str]:
    """The cells for jaxpred's time, its fastest peer's, and the verdict."""
    peer, name = min((own, name) for name, own in seconds.items() if name != "jaxpred")
    return [duration(seconds["jaxpred"]), f"{duration(peer)}, {name}", verdict(seconds["jaxpred"], peer)]


def precise(figures: Mapping[str, Any]) -> list[str]:
    """The cells of the first table, for one workload."""
    each, raced = figures["each"], ["", "", "", "no intervals"]
    if "seconds" in figures:
        ours, peer = figures["seconds"]["jaxpred"], figures["seconds"]["Numba"]
        time = duration(ours) + "*" * figures["extrapolated"]
        raced = [f"{figures['target']:.5f}".rstrip("0"), time, duration(peer), verdict(ours, peer)]
    gains = figures["gains"]
    errors = [gains.get("bias"), gains.get("mspe") or gains.get("rmse")]
    return [
        *raced,
        verdict(each["both"], each["Numba"]),
        factor(each["conditional"] / each["drawn"]),
        *(" / ".join(map(factor, own or [])) for own in errors),
    ]


def _precise(records: Results) -> str:
    heads = "workload", "standard error", "jaxpred", "peer", "jaxpred is", "and for one replication"
    lines = [[f"`{name}`", *precise(records[name]["figures"])] for name in RACED if name in records]
    return table((*heads, "conditional over drawn", "gain on bias", "on MSPE"), lines)


def _peers(speed: Results) -> str:
    def cells(name: str, records: Results) -> list[str]:
        return race(records[name]["figures"]["seconds"]) if name in records else [UNRECORDED] * 3

    heads = [head for kind in speed for head in (f"{kind}: jaxpred", "fastest peer", "jaxpred is")]
    lines = [[f"`{name}`", *(x for own in speed.values() for x in cells(name, own))] for name in RACED]
    return table(["workload", *heads], lines)


def _first_answers(start_up: Results) -> str:
    def cells(name: str, records: Results) -> list[str]:
        if name not in records:
            return [UNRECORDED] * 2
        return [duration(records[name]["figures"][state]) for state in ("empty", "warm")]

    heads = [head for version in start_up for head in (f"JAX {version}: empty cache", "full cache")]
    lines = [[f"`{name}`", *(x for own in start_up.values() for x in cells(name, own))] for name in STARTED]
    return table(["workload", *heads], lines)


def vectors(machine: str) -> str:
    """The processor's widest, from the description of a machine."""
    return next(iter(re.findall(r"with (AVX[-\d]+)", machine)), "other")


def jax_version(machine: str) -> str:
    """The minor version, from the description of a machine."""
    return re.findall(r"\bjax (\d+\.\d+)", machine)[0]


def _checks(records: Results) -> str:
    lines, last = [], ""
    for name, record in records.items():
        for row in (Row(**own) for own in record["figures"]):
            subject = f"`{name}`: {row.workload}"
            result = f"{row.ours} / {row.peer}" if row.peer else row.ours
            if row.ratio is not None:
                result += f" = {factor(row.ratio)}"
            limit = f"**missed:** {row.target}" if row.missed else row.target
            lines.append([subject if subject != last else "", row.compared, result, limit])
            last = subject
    return table(("benchmark", "check", "result", "limit"), lines)


def _machines(results: Results) -> str:
    sections = {"`precise`": results.get("precise", {})}
    sections |= {f"`speed` with {kind}": own for kind, own in results["speed"].items()}
    sections |= {f"`start_up` on JAX {version}": own for version, own in results["start_up"].items()}
    users: dict[str, list[str]] = {}
    for title, records in sections.items():
        for machine, names in _by_machine(records).items():
            part = "" if len(names) == len(records) else f" ({_listed(names)})"
            users.setdefault(machine, []).append(title + part)
    for machine, names in _by_machine(results["checks"]).items():
        users.setdefault(machine, []).append(_listed(names))
    return table(("figures", "measured on"), [[", ".join(own), machine] for machine, own in users.items()])


def _by_machine(records: Results) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, record in records.items():
        # The versions of the other libraries stay in the records.
        names.setdefault(record["machine"].partition(", jaxlib")[0], []).append(name)
    return names


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    update(recorded.load())

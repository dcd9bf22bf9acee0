"""The measured blocks of docs/benchmarks.md."""

from collections.abc import Sequence
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"


def write(name: str, report: str, page: Path = PAGE) -> None:
    """Replace the block between the comments `begin NAME` and `end NAME`."""
    before, _, after = _parts(name, page)
    page.write_text(f"{before}\n\n{report}\n\n{after}", encoding="utf-8")


def record(name: str, table: str, machine: str, page: Path = PAGE) -> None:
    """Put one benchmark's Markdown table in place of its rows of the page's, and note where it was measured."""
    header, _, *rows = table.splitlines()
    figures: dict[str, list[str]] = {}
    for own, rest in _rows("figures", page):
        figures.setdefault(own, []).append(rest)
    figures[name] = rows
    lines = [f"| {own} {row}" for own, its in figures.items() for row in its]
    write("figures", _table(f"| benchmark {header}", lines), page)

    machines = {own: rest for names, rest in _rows("machines", page) for own in names.split(", ")}
    machines[name] = f"| {' '.join(machine.splitlines())} |"
    users: dict[str, list[str]] = {}
    for own in figures:
        users.setdefault(machines[own], []).append(own)
    lines = [f"| {', '.join(names)} {rest}" for rest, names in users.items()]
    write("machines", _table("| benchmarks | measured on |", lines), page)


def _parts(name: str, page: Path) -> tuple[str, str, str]:
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(begin)
    block, closed, after = rest.partition(end)
    if not closed:
        raise ValueError(f"{page} needs {begin}, and {end} after it.")
    return before + begin, block, end + after


def _rows(name: str, page: Path) -> list[tuple[str, str]]:
    """For each row of a block's table, its first cell and the rest of its line."""
    cells = (line[2:].partition(" | ") for line in _parts(name, page)[1].strip().splitlines()[2:])
    return [(first, f"| {rest}") for first, _, rest in cells]


def _table(header: str, lines: Sequence[str]) -> str:
    return "\n".join([header, "| --- " * (header.count("|") - 1) + "|", *lines])

"""The manual's studies parse, its links resolve, and its first examples run."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from jaxpred import Status
from jaxpred.sweeps.study import Study, read_study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def read(path):
    return path.read_text(encoding="utf-8")


def blocks(path, language):
    return [text for kind, text in FENCE.findall(read(path)) if kind == language]


def anchors(path):
    headings = re.findall(r"^#+ (.+)$", FENCE.sub("", read(path)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run(sources):
    names = {}
    for source in sources:
        exec(source, names)
    return names


@each(PAGES)
def test_studies_in_the_pages_parse(path):
    for table in map(tomllib.loads, blocks(path, "toml")):
        if {"family", "scheme"} <= table.keys():
            assert read_study(table).cells


@each(sorted(ROOT.glob("examples/*.toml")))
def test_example_studies_parse(path):
    assert read_study(path).cells


@each(PAGES)
def test_relative_links_resolve(path):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", FENCE.sub("", read(path))):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize(
    ("page", "names"),
    [("command-line.md", [status.label for status in Status]), ("study-files.md", list(Study.model_fields))],
    ids=["statuses", "study keys"],
)
def test_reference_is_complete(page, names):
    text = read(ROOT / "docs" / page)
    assert [name for name in names if not re.search(rf"`\[*{name}\]*`", text)] == []


# The README and the notebook predict by the same methods, so that they share one compiled program.
def test_readme_example_runs():
    assert set(run(blocks(ROOT / "README.md", "python"))["table"].status) == {"ok"}


@each(sorted(ROOT.glob("notebooks/*.ipynb")))
def test_notebook_is_cleared_and_runs(path):
    cells = [cell for cell in json.loads(read(path))["cells"] if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] for cell in cells)
    run("".join(cell["source"]) for cell in cells)

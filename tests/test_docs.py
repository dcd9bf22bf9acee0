"""The manual's studies parse, its links resolve, and its examples and notebooks run."""

import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from typer.main import get_command

from jaxpred import Status
from jaxpred.cli.commands import app
from jaxpred.optimization.problem import problems
from jaxpred.studies.study import Study, read_study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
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


@each(PAGES)
def test_studies_in_the_pages_parse(path):
    """A block that shows only some keys takes the rest from a plain study."""
    plain = tomllib.loads(read(ROOT / "examples" / "small.toml"))
    for table in map(tomllib.loads, blocks(path, "toml")):
        study = table if "seed" in table else plain | table
        assert problems(study) if "optimize" in study else read_study(study).cells


@each(sorted(ROOT.glob("examples/*.toml")))
def test_example_studies_parse(path):
    assert read_study(path).cells


@each(sorted(ROOT.glob("examples/optimize/*.toml")))
def test_example_searches_parse(path):
    assert problems(path)[0].choices


@each(PAGES)
def test_relative_links_resolve(path):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", FENCE.sub("", read(path))):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize(
    ("page", "names"),
    [("models.md", [status.label for status in Status]), ("study-files.md", list(Study.model_fields))],
    ids=["statuses", "study keys"],
)
def test_reference_is_complete(page, names):
    text = read(ROOT / "docs" / page)
    assert [name for name in names if not re.search(rf"`\[*{name}\]*`", text)] == []


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """A folder like the clone in which a reader would follow the pages."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@each(PAGES)
def test_examples_run(path, reader, capsys):
    """Blocks marked `sh` or `python` run in order, and print what a later `output` block shows, spacing apart.

    A block that names a file on its first line is saved as that file.
    """
    names = {}
    for kind, text in FENCE.findall(re.sub(r"<!-- not run: .*-->\s*```python", "```", read(path))):
        if saved := re.match(r"# (\w+\.\w+)\n", text):
            Path(saved[1]).write_text(text, encoding="utf-8")
        elif kind == "output":
            assert " ".join(text.split()) in " ".join(" ".join(capsys.readouterr()).split())
        elif kind == "python":
            exec(text, names)
        elif kind == "sh":
            for words in (shlex.split(line, comments=True) for line in text.splitlines()):
                if words[:1] == ["jaxpred"]:
                    assert not app(words[1:], standalone_mode=False), words


@each(sorted(ROOT.glob("notebooks/*.ipynb")))
def test_notebook_is_cleared_and_runs(path, reader, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
    cells, names = [cell for cell in json.loads(read(path))["cells"] if cell["cell_type"] == "code"], {}
    assert not any(cell["outputs"] for cell in cells)
    for cell in cells:
        exec("".join(cell["source"]), names)


def test_every_option_of_the_command_is_in_the_pages():
    text = " ".join(map(read, PAGES))
    options = {
        own for command in get_command(app).commands.values() for each in command.params for own in each.opts
    }
    assert [name for name in options if name.startswith("--") and not re.search(rf"{name}\b", text)] == []

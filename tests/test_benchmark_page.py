"""The benchmark page says what was recorded, and recording one result leaves the others as they are."""

import shutil

import pytest

from benchmarks import harness, page, results, workloads
from benchmarks.rows import Row

MACHINE = "A chip, 2 cores, Python 3.11.7, jax {}.1, jaxlib 0.10.1"


@pytest.fixture
def made(tmp_path):
    """Gives the lines of the page that some results make."""

    def make(recorded):
        page.update(recorded, path := shutil.copy(page.PAGE, tmp_path / "benchmarks.md"))
        return path.read_text(encoding="utf-8").splitlines()

    return make


def test_the_page_agrees_with_the_records(made):
    lines = page.PAGE.read_text(encoding="utf-8").splitlines()
    assert made(results.load()) == lines, "Run python -m benchmarks.page"


def test_every_record_has_a_benchmark_that_can_renew_it():
    recorded = results.load()
    assert all(set(own) <= set(workloads.RACED) for own in (recorded["precise"], *recorded["speed"].values()))
    assert all(set(own) <= set(workloads.STARTED) for own in recorded["start_up"].values())
    assert set(recorded["checks"]) <= set(harness.CHECKS)


@pytest.mark.parametrize(
    ("ours", "verdict"), [(1, "4.0x faster"), (4.1, "a tie"), (5, "**1.2x slower**"), (32, "**8.0x slower**")]
)
def test_the_verdict_is_against_the_fastest_peer(ours, verdict):
    assert page.race({"jaxpred": ours, "Numba": 9, "NumPy": 4})[1:] == ["4.00 s, NumPy", verdict]


def test_a_figure_that_is_not_recorded_is_a_dash(made):
    race = {"machine": MACHINE.format("0.10"), "figures": {"seconds": {"jaxpred": 1, "Numba": 2}}}
    other = {"machine": MACHINE.format("0.12"), "figures": {"empty": 8, "warm": 3}}
    lines = made(
        {"speed": {"AVX2": {"records": race}}, "start_up": {"0.12": {"records": other}}, "checks": {}}
    )
    dash = f" {page.UNRECORDED} |"
    assert "| `records` | 1.00 s | 2.00 s, Numba | 2.0x faster |" in lines
    assert "| `exponential` |" + 3 * dash in lines
    assert "| `records` | 8.00 s | 3.00 s |" in lines


def test_a_result_replaces_its_own_record(made, tmp_path):
    file, expected = shutil.copy(results.FILE, tmp_path / "results.json"), results.load()
    for time in ("1 s", "3 s"):
        figures = [Row("load", "time", time, "1 s", 3, "at most 2x", False)._asdict()]
        results.store(["checks", "growth"], figures, "A machine", file)
    expected["checks"]["growth"] = {"machine": "A machine", "figures": figures}
    assert results.load(file) == expected
    assert [line for line in made(expected) if line.startswith("| `growth`")] == [
        "| `growth`: load | time | 3 s / 1 s = 3.00x | **missed:** at most 2x |",
        "| `growth` | A machine |",
    ]


def test_the_classical_workload_has_the_design_that_its_peer_computes():
    whole = workloads.study("generalized_exponential")
    del whole["priors"]
    whole["methods"] = [name for name in whole["methods"] if not name.startswith("bayes")]
    assert workloads.study("generalized_classical") == whole


def test_a_page_without_the_block_is_refused(tmp_path):
    (path := tmp_path / "benchmarks.md").write_text("<!-- begin peers -->\n", encoding="utf-8")
    with pytest.raises(ValueError, match="end peers"):
        page.write("peers", "", path)

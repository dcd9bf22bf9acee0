"""Recording one benchmark leaves the figures of the others as they are."""

import pytest

from benchmarks import page
from benchmarks.rows import Row, markdown


def test_a_benchmark_replaces_its_own_rows(tmp_path):
    path, before = tmp_path / "benchmarks.md", page.PAGE.read_text(encoding="utf-8")
    path.write_text(before, encoding="utf-8")
    for name, time in [("growth", "1 s"), ("novel", "2 s"), ("growth", "3 s")]:
        page.record(name, markdown([Row("load", "time", time)]), "A machine.\nIts versions.", path)
    lines = path.read_text(encoding="utf-8").splitlines()
    assert [line for line in lines if line.startswith(("| growth", "| novel"))] == [
        "| growth | load | time | 3 s |  |  |  |  |",
        "| novel | load | time | 2 s |  |  |  |  |",
        "| growth, novel | A machine. Its versions. |",
    ]
    assert all("growth" in line for line in set(before.splitlines()) - set(lines))


def test_a_page_without_the_block_is_refused(tmp_path):
    (path := tmp_path / "benchmarks.md").write_text("<!-- begin figures -->\n", encoding="utf-8")
    with pytest.raises(ValueError, match="end figures"):
        page.write("figures", "", path)

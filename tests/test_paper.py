"""The example that is a whole paper."""

import runpy
import shutil
from pathlib import Path

import pytest

import jaxpred
from jaxpred.studies.study import read_study
from tests.helpers import assert_compiles


@pytest.fixture(scope="module")
def paper():
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / "paper" / "paper.py"))


def test_its_study_is_sound(paper):
    study = read_study(paper["STUDY"]).checked()
    assert len(study.cells) == 2
    assert study.left_out() == []


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_its_tables_compile(paper, tmp_path):
    study = paper["STUDY"] | {"replications": 4, "bootstrap": 40}
    latex = paper["tables"](study, tmp_path).read_text(encoding="utf-8")
    results = jaxpred.load(tmp_path / "run").results
    assert set(results["method"][results["used"] > 0]) == set(study["methods"])
    assert all(heading in latex for heading in ("MPS", "Lindley", "SEL", "GEL", "MSE", "Bootstrap-t"))
    assert_compiles(latex, tmp_path)


def test_its_plan_beats_the_usual_ones_and_its_sample_is_analysed(paper, tmp_path, request):
    if not request.config.getoption("exhaustive"):
        pytest.skip("it takes minutes")
    study = paper["STUDY"]
    usual = jaxpred.sweep(
        {key: study[key] for key in ("seed", "family", "scheme", "quantities", "reliability_at")}
        | {"methods": ["mle"], "metrics": ["a_criterion"], "replications": 4096}
    )
    best = paper["best_plan"](study, tmp_path).iloc[0]
    assert best.objective < (usual["value"] + 4 * (usual["mcse"] + best.mcse)).min()
    paper["illustration"](study, tmp_path)
    assert all("ok" in (tmp_path / f"{name}.csv").read_text() for name in ("estimates", "predictions"))

"""Every sweep kernel lowers for a GPU, with no host callback."""

import re
from functools import partial

import jax
import numpy as np
import pytest

from jaxpred.engine import scoring
from jaxpred.families import FAMILIES
from jaxpred.fast_paths import exponential_sums
from jaxpred.fast_paths.solver import step_table
from jaxpred.runtime.sweeps import blocks, exponential_table
from jaxpred.runtime.sweeps.accuracy_levels import QUICK, for_design
from jaxpred.studies.study import read_study


def cell_of(name):
    family = {"name": name} | dict.fromkeys(FAMILIES[name].ranges, 1.5)
    study = {
        "seed": 1,
        "replications": 1,
        "steps": [1, 2],
        "methods": ["mlp", "bayes_interval"],
        "family": family,
    }
    return read_study(study | {"scheme": {"name": "hybrid1", "n": 8, "r": 5, "T": 0.5}}).cells[0]


def assert_lowers(function):
    text = jax.jit(function).trace().lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo.while" in text
    assert "callback" not in text


@pytest.mark.parametrize("name", FAMILIES)
def test_general_engine(name):
    _, design, seed, _ = cell_of(name)
    solver = for_design(design.replace(predictors=()), QUICK)

    def sums():
        shared = jax.device_put((design, solver, seed))
        tabled = shared[1].replace(step_table=step_table(*shared[:2]))
        ((block, _),) = blocks.replicated(8, (shared[0], tabled, shared[2], ()), np.arange(64))
        lanes = block.outcomes, block.indices, block.failures
        return scoring.summed(design.score_tables, 0, design.question.level, lanes)

    assert_lowers(sums)


def test_the_exponential_engine_has_only_loops_of_known_length_and_no_sort():
    cell = cell_of("exponential")
    shared = jax.device_put((cell.design, cell.seed, exponential_table.table(cell.design)))
    kernel = partial(exponential_sums.block_sums, 64, 16, shared, np.array([0, 50]))
    assert_lowers(kernel)
    assert not re.search(r"\b(while|sort)\[", str(jax.make_jaxpr(kernel)()))


def test_statuses_are_counted_alike_on_a_gpu_and_with_no_scatter(monkeypatch):
    statuses, weights = np.random.default_rng(0).integers(0, 27, (2, 2, 500)), np.arange(500.0)
    count = partial(scoring.count_statuses, cell_of("exponential").design.score_tables[0], statuses, weights)
    assert "stablehlo.scatter" not in jax.export.export(jax.jit(count), platforms=["cuda"])().mlir_module()
    monkeypatch.setattr(jax.lax, "platform_dependent", lambda x, cpu, default: default(x))
    assert count()["step.statuses"][1, 0].tolist() == np.bincount(statuses[1, 0], weights, 32).tolist()

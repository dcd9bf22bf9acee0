"""Every sweep kernel lowers for a GPU. Export refuses host callbacks."""

from functools import partial

import jax
import numpy as np
import pytest

from jaxpred.families import FAMILIES
from jaxpred.inference.effort import QUICK
from jaxpred.sweeps import coefficients, general, replications, tabulated
from jaxpred.sweeps.study import read_study


def cell_of(name):
    family = {"name": name} | dict.fromkeys(FAMILIES[name].ranges, 1.5)
    study = {
        "seed": 1,
        "replications": 1,
        "steps": [1, 2],
        "methods": ["mlp", "bayes_interval"],
        "family": family,
    }
    return read_study(study | {"scheme": {"name": "hybrid1", "n": 8, "r": 5, "T": 2}}).cells[0]


def assert_lowers(function):
    text = jax.export.export(jax.jit(function), platforms=["cuda"])().mlir_module()
    assert "stablehlo.while" in text
    assert "callback" not in text


@pytest.mark.parametrize("name", FAMILIES)
def test_general_engine(name):
    _, program, setting = cell_of(name)
    tables = partial(replications.solve_tables.__wrapped__, program, QUICK, 9, setting.level)
    assert_lowers(
        lambda: general.block_sums(program, QUICK, 8, jax.device_put((setting, tables())), np.arange(64))
    )


def test_tabulated_engine():
    cell = cell_of("exponential")
    shared = jax.device_put((cell.setting, coefficients.table(cell)))
    assert_lowers(lambda: tabulated.range_sums(cell.program, 64, shared, np.array([0, 1000])))

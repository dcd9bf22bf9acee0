import sys

import numpy as np
import pytest

from jaxpred.runtime.compiling import programs
from jaxpred.runtime.compiling.memory_maps import MemoryMaps


@programs.compiled("power")
def sorted_powers(power, x):
    return (x**power).sort().cumsum()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits memory maps.")
def test_programs_are_let_go_before_memory_maps_run_out(tmp_path, monkeypatch):
    x, maps = np.arange(3.0), MemoryMaps(limit=tmp_path / "limit")
    maps.limit.write_text("1000000000")
    monkeypatch.setattr(programs, "_MAPS", maps)
    monkeypatch.setattr(programs, "_PROGRAMS", type(programs._PROGRAMS)())
    for power in range(1, 30):
        sorted_powers(power, x)
    crowded = maps.used()
    maps.limit.write_text(str(crowded))
    assert sorted_powers(30, x)[-1] == 1 + 2**30
    assert 0 < maps.held < crowded - 29
    maps.limit.write_text("1000000000")
    assert sorted_powers(2, x).tolist() == [0, 1, 5]


def test_a_system_with_no_limit_is_never_short(tmp_path):
    assert not MemoryMaps(limit=tmp_path / "none").is_short()

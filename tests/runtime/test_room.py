import sys

import numpy as np
import pytest

from jaxpred.runtime.compiling import programs
from jaxpred.runtime.compiling.memory_maps import Room


@programs.compiled("power")
def sorted_powers(power, x):
    return (x**power).sort().cumsum()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits memory maps.")
def test_programs_are_let_go_before_memory_maps_run_out(tmp_path, monkeypatch):
    x, room = np.arange(3.0), Room(limit=tmp_path / "limit")
    room.limit.write_text("1000000000")
    monkeypatch.setattr(programs, "_ROOM", room)
    monkeypatch.setattr(programs, "_PROGRAMS", type(programs._PROGRAMS)())
    for power in range(1, 30):
        sorted_powers(power, x)
    crowded = room.used()
    room.limit.write_text(str(crowded))
    assert sorted_powers(30, x)[-1] == 1 + 2**30
    assert 0 < room.held < crowded - 29
    room.limit.write_text("1000000000")
    assert sorted_powers(2, x).tolist() == [0, 1, 5]


def test_a_system_with_no_limit_is_never_short(tmp_path):
    assert not Room(limit=tmp_path / "none").is_short()

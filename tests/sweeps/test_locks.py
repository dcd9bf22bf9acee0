"""A run folder's lock, where `flock` is missing or reaches no other host."""

import errno
import fcntl
import os
import shutil
import socket

import pytest

from jaxpred import InputError
from jaxpred.studies import locks
from jaxpred.studies.run_folder import open_store
from jaxpred.studies.study import read_study

STUDY = {
    "seed": 1,
    "replications": 10,
    "steps": [1],
    "methods": ["cmp"],
    "family": {"name": "exponential", "rate": 1},
    "scheme": {"name": "type2", "n": 6, "r": 4},
}


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, "each host its own"])
def no_flock(request, monkeypatch):
    def flock(file, operation):
        if request.param in errno.errorcode:
            raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(locks, "BEAT_SECONDS", 0.01)
    if request.param not in errno.errorcode:
        hosts = iter(range(100))
        monkeypatch.setattr(socket, "gethostname", lambda: f"node{next(hosts)}")


def left_by_a_killed_sweep(tmp_path):
    """A copy of a locked folder has the lock's files, and no process behind them."""
    with locks.locked(tmp_path / "live"):
        return shutil.copytree(tmp_path / "live", tmp_path / "killed")


def test_a_live_sweep_is_protected(no_flock, tmp_path):
    with locks.locked(tmp_path) as lock:
        os.utime(tmp_path / ".holder", (0, 0))  # as from a host whose clock is far behind
        with pytest.raises(InputError, match="Another sweep"), locks.locked(tmp_path):
            pass
        lock.check()


def test_a_killed_sweeps_lock_is_taken_over(no_flock, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(locks, "SILENCE_SECONDS", 0.05)
    with locks.locked(left_by_a_killed_sweep(tmp_path)) as lock:
        lock.check()
    assert "Waiting" in caplog.text


def test_a_finished_sweep_leaves_nothing_to_wait_for(no_flock, tmp_path, caplog):
    for _ in range(2):
        with locks.locked(tmp_path):
            assert not caplog.text


def test_with_flock_a_sweep_killed_on_this_host_is_not_waited_for(tmp_path, caplog):
    with locks.locked(left_by_a_killed_sweep(tmp_path)):
        assert not caplog.text


def test_a_suspended_sweep_that_lost_its_lock_writes_no_more(no_flock, tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "SILENCE_SECONDS", 0.05)
    monkeypatch.setattr(locks.Lock, "_beat", lambda lock: None)
    with open_store(tmp_path, read_study(STUDY)) as store:
        store.begin([])
        with locks.locked(tmp_path):
            for write in (lambda: store.begin([]), store.save, lambda: store.publish([])):
                with pytest.raises(InputError, match="lost its lock"):
                    write()

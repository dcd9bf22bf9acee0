"""The folder of kept programs is private, bounded, and never gives back what was not wholly written."""

import errno
import os
import platform
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxpred.runtime.compiling import cache_folder as module
from jaxpred.runtime.compiling.cache_folder import Folder

pytestmark = pytest.mark.skipif(not hasattr(os, "getuid"), reason="it goes by POSIX permissions")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXPRED_CACHE", str(tmp_path / "cache"))
    return Folder.open()


def test_the_switches(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXPRED_CACHE", "off")
    assert Folder.open() is None
    monkeypatch.delenv("JAXPRED_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    path = Folder.open().path
    assert (path.parent, path.stat().st_mode & 0o777) == (tmp_path / "jaxpred", 0o700)
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert Folder.open() is None


@pytest.mark.parametrize("outer", [False, True])
def test_a_folder_that_others_can_write_to_is_not_used(folder, outer, caplog):
    (folder.path.parent if outer else folder.path).chmod(0o777)
    assert Folder.open() is None
    assert "not private" in caplog.text


def test_an_entry_that_others_can_write_to_or_that_has_another_name_is_not_read(folder):
    folder.write("a", b"code")
    (folder.path / "b").write_bytes((folder.path / "a").read_bytes())
    assert (folder.read("a"), folder.read("b")) == (b"code", None)
    (folder.path / "a").chmod(0o666)
    assert folder.read("a") is None


@given(st.integers(0, 131), st.booleans())
def test_a_damaged_entry_is_not_read(folder, place, truncated):
    folder.write("key", bytes(range(100)))
    whole = (folder.path / "key").read_bytes()
    rest = b"" if truncated else bytes([whole[place] ^ 1]) + whole[place + 1 :]
    (folder.path / "key").write_bytes(whole[:place] + rest)
    assert folder.read("key") is None


def test_a_kill_in_mid_write_leaves_the_old_entry(folder):
    folder.write("key", b"old")
    # The system kills a process whose file passes this limit.
    code = (
        "import resource, signal; from jaxpred.runtime.compiling.cache_folder import Folder;"
        "signal.signal(signal.SIGXFSZ, signal.SIG_DFL); resource.setrlimit(resource.RLIMIT_CORE, (0, 0));"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)); Folder.open().write('key', bytes(10**6))"
    )
    assert subprocess.run([sys.executable, "-B", "-c", code]).returncode == -signal.SIGXFSZ
    (draft,) = folder.path.glob("*.draft")
    assert (draft.stat().st_size, folder.read("key")) == (5000, b"old")
    os.utime(draft, (0, 0))
    folder.write("key", b"new")
    assert ([path.name for path in folder.path.iterdir()], folder.read("key")) == (["key"], b"new")


def test_a_full_disk_costs_only_the_entry(folder, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    folder.write("key", b"code")
    assert list(folder.path.iterdir()) == []


def test_writers_and_readers_at_once_see_whole_entries(folder):
    contents = [bytes([own]) * 10**6 for own in range(4)]

    def write_and_read(content):
        Folder.open().write("key", content)
        return Folder.open().read("key")

    with ThreadPoolExecutor(4) as pool:
        assert all(own in contents for own in pool.map(write_and_read, contents * 10))


def test_the_least_recently_used_make_room(folder, monkeypatch):
    monkeypatch.setattr(module, "MAX_BYTES", 3500)
    for age, key in enumerate("abc"):
        folder.write(key, bytes(1000))
        os.utime(folder.path / key, (age, age))
    folder.read("a")
    folder.write("d", bytes(1000))
    assert sorted(path.name for path in folder.path.iterdir()) == ["a", "c", "d"]


def test_the_default_folder_is_made_private_if_the_umask_left_it_open(tmp_path, monkeypatch):
    monkeypatch.delenv("JAXPRED_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (tmp_path / "jaxpred").mkdir()
    (tmp_path / "jaxpred").chmod(0o777)
    assert Folder.open() is not None
    assert (tmp_path / "jaxpred").stat().st_mode & 0o777 == 0o700


def test_without_owners_as_on_windows_only_a_folder_in_the_profile_is_used(tmp_path, monkeypatch, caplog):
    home, public = tmp_path / "home", tmp_path / "public"
    home.mkdir()
    public.mkdir()
    (home / "link").symlink_to(public)
    monkeypatch.delattr(os, "getuid")
    monkeypatch.setenv("HOME", str(home))
    for outside in (public, home / "link", home / "../public"):
        monkeypatch.setenv("JAXPRED_CACHE", str(outside))
        assert Folder.open() is None
    assert "a folder in your profile" in caplog.text
    assert list(public.iterdir()) == []
    monkeypatch.delenv("JAXPRED_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    Folder.open().write("key", b"code")
    assert Folder.open().read("key") == b"code"


def test_each_apple_chip_has_a_folder_and_an_unnamed_one_shares_with_no_other_host(monkeypatch):
    answers = ["Apple M1\n", "Apple M1\n", "Apple M4\n", OSError(), OSError()]
    monkeypatch.setattr(module, "Path", Mock(**{"return_value.read_text.side_effect": FileNotFoundError}))
    monkeypatch.setattr(subprocess, "check_output", Mock(side_effect=answers))
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "node", Mock(side_effect=["one", "another"]))
    first, *others = (module.processor.__wrapped__() for _ in answers)
    assert (first, len(set(others))) == (others[0], 4)

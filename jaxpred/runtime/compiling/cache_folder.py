"""The folder in which compiled programs are kept. They are code that will be run, so it has to be private.

Nothing here raises: a folder that cannot be read or written only costs time.
"""

import hashlib
import logging
import os
import platform
import stat
import subprocess
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

MAX_BYTES = 2**30

_ABANDONED = 3600  # seconds, after which a draft has no writer


@cache
def processor() -> str:
    """Compiled code suits one kind of CPU, and a home folder may be shared by several."""
    try:
        lines = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
    except OSError:
        lines = [f"model name {_model()}"]
    traits = [line for line in lines if line.startswith(("model name", "flags", "Features", "CPU part"))]
    return hashlib.sha256("\n".join([platform.machine(), *traits]).encode()).hexdigest()[:12]


def _model() -> str:
    """Python calls every Apple chip "arm". A CPU that cannot be named shares with no other host."""
    if platform.system() != "Darwin":
        return platform.processor() or platform.node()
    try:
        words = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.check_output(words, stderr=subprocess.DEVNULL, text=True).strip() or platform.node()
    except (OSError, subprocess.CalledProcessError):
        return platform.node()


def _others_can_write(found: os.stat_result) -> bool:
    """A group that has the user's own number holds that user alone."""
    shared = stat.S_IWOTH | stat.S_IWGRP * (found.st_gid != os.getuid())
    return bool(found.st_mode & shared) or found.st_uid not in (0, os.getuid())


@cache
def _warn_once(path: Path) -> None:
    logging.getLogger("jaxpred").warning(
        "The cache %s is not private to you, so it is not used. Remove it, or set JAXPRED_CACHE."
        if hasattr(os, "getuid")
        else "The cache %s may not be private to you, so it is not used. Set JAXPRED_CACHE to a folder in your profile.",
        path,
    )


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def open(cls) -> "Folder | None":
        """The one that the environment names, or None if there is none to use."""
        choice = os.environ.get("JAXPRED_CACHE")
        if choice == "off":
            return None
        try:
            root = Path(choice or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxpred"))
            path = root / processor()
            # Python cannot tell who may write to a folder on Windows, which keeps a user's profile private.
            if not hasattr(os, "getuid") and not path.resolve().is_relative_to(Path.home().resolve()):
                return _warn_once(root)
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not choice and root.stat().st_mode & 0o022:
                root.chmod(0o700)  # an earlier jaxpred left it to the umask
            if (
                hasattr(os, "getuid")
                and _others_can_write(outer := root.stat())
                and not outer.st_mode & stat.S_ISVTX
            ):
                return _warn_once(root)
            path.mkdir(mode=0o700, exist_ok=True)
            inner = path.lstat()
        except (OSError, RuntimeError):
            return None
        if hasattr(os, "getuid") and (inner.st_uid != os.getuid() or inner.st_mode & 0o077):
            return _warn_once(path)
        return cls(path)

    def read(self, key: str) -> bytes | None:
        """None unless the entry is whole, is this key's, and can have been written by this user alone."""
        try:
            with (self.path / key).open("rb") as file:
                if hasattr(os, "getuid") and _others_can_write(os.fstat(file.fileno())):
                    return None
                checksum, content = file.read(32), file.read()
        except OSError:
            return None
        if checksum != _checksum(key, content):
            return None
        with suppress(OSError):
            os.utime(self.path / key)  # the least recently used go first
        return content

    def write(self, key: str, content: bytes) -> None:
        """Aside and then renamed, so that readers see the old entry or the new. The checksum covers a power cut."""
        if len(content) > MAX_BYTES // 2:
            return
        with suppress(OSError):
            self._make_room(len(content) + 32)
            descriptor, draft = tempfile.mkstemp(".draft", dir=self.path)
            try:
                with open(descriptor, "wb") as file:
                    file.write(_checksum(key, content) + content)
                os.replace(draft, self.path / key)
            finally:
                Path(draft).unlink(missing_ok=True)

    def _make_room(self, size: int) -> None:
        files = []
        for path in self.path.iterdir():
            with suppress(OSError):  # another process may be doing the same
                files.append((path.stat().st_mtime, path.stat().st_size, path))
        for used, length, path in sorted(files, reverse=True):
            size += length
            if size > MAX_BYTES or (path.suffix == ".draft" and used < time.time() - _ABANDONED):
                with suppress(OSError):
                    path.unlink()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()

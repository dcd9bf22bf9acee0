"""Keep a run folder to one sweep at a time, and let go of it even if that sweep is killed.

`flock` does both, but some shared file systems lack it, and some confine it to each host. So the holder
also names itself in a file, and touches that file as a sign of life.
"""

import logging
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from jaxpred.errors import InputError

BEAT_SECONDS = 1.0
SILENCE_SECONDS = 30.0


class Lock:
    """This process's claim to a folder."""

    def __init__(self, folder: Path, flocked: bool) -> None:
        self.folder, self._path = folder, folder / ".holder"
        place = f"{socket.gethostname()} {'flock' if flocked else 'no-flock'} "
        self._name = f"{place}{os.getpid()} {uuid.uuid4().hex}".encode()
        if found := self._holder():
            # A holder on this host has died if its flock has passed to us. Any other has to be watched.
            if not (flocked and found[0].startswith(place.encode())):
                self._outwait(found)
            self._path.unlink(missing_ok=True)
        try:
            with self._path.open("xb") as file:
                file.write(self._name)
        except FileExistsError:
            raise _busy(folder) from None
        self._released = threading.Event()
        threading.Thread(target=self._beat, daemon=True).start()

    def check(self) -> None:
        """Call this before writing, since a holder that was only suspended may have been taken for dead."""
        if not self._is_ours():
            raise InputError(
                f"This sweep lost its lock on {self.folder}, and has stopped. "
                "Another took over while it was suspended, or the lock was removed."
            )

    def release(self) -> None:
        self._released.set()
        with suppress(OSError):
            if self._is_ours():
                self._path.unlink()

    def _holder(self) -> tuple[bytes, int] | None:
        """The holder's name and its last sign of life."""
        try:
            with self._path.open("rb") as file:  # opening makes NFS fetch the time afresh
                return file.read(), os.fstat(file.fileno()).st_mtime_ns
        except FileNotFoundError:
            return None

    def _is_ours(self) -> bool:
        found = self._holder()
        return found is not None and found[0] == self._name

    def _beat(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            with suppress(OSError):
                if self._is_ours():
                    os.utime(self._path)

    def _outwait(self, found: tuple[bytes, int]) -> None:
        """Watch for a change instead of reading the file's age, since the clocks of two hosts may differ."""
        logging.getLogger("jaxpred").warning(
            "%s is locked. Waiting up to %g s to see whether that sweep still runs.",
            self.folder,
            SILENCE_SECONDS,
        )
        deadline = time.monotonic() + SILENCE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(BEAT_SECONDS / 4)
            now = self._holder()
            if now is None:
                return
            if now != found:
                raise _busy(self.folder)


def _busy(folder: Path) -> InputError:
    return InputError(f"Another sweep is writing to {folder}. Wait for it, or use another folder.")


def _flock(file: BinaryIO, folder: Path) -> bool:
    """Take the file's flock, and say whether there is such a thing here."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise _busy(folder) from None
    except OSError:  # ENOSYS, ENOLCK or EOPNOTSUPP, by the file system
        return False
    return True


@contextmanager
def locked(folder: Path) -> Iterator[Lock]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((folder / ".lock").open("ab"))
            lock = Lock(folder, _flock(file, folder))
        except OSError as error:
            raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from None
        stack.callback(lock.release)
        yield lock

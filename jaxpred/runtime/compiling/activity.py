"""Whether this process is compiling, for those who wait."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_NOTICE = "Compiling. The program is kept, so the next run starts sooner."


class Activity:
    def __init__(self) -> None:
        self.compilations = 0  # that are going on
        self.displays = 0  # that show this themselves, such as progress bars
        self._since = self._spent = 0.0
        self._lock, self._shown = threading.Lock(), ""

    def clock(self) -> float:
        """Seconds that stand still while anything compiles."""
        with self._lock:
            return (self._since if self.compilations else time.monotonic()) - self._spent

    @contextmanager
    def compiling(self, kept: bool) -> Iterator[None]:
        with self._lock:
            self.compilations += 1
            if self.compilations == 1:
                self._since = time.monotonic()
                if not self.displays:
                    self._show(_NOTICE if kept else "Compiling.")
        try:
            yield
        finally:
            with self._lock:
                self.compilations -= 1
                if not self.compilations:
                    self._spent += time.monotonic() - self._since
                    self._show("")

    @contextmanager
    def displayed(self) -> Iterator[None]:
        with self._lock:
            self.displays += 1
        try:
            yield
        finally:
            with self._lock:
                self.displays -= 1

    def _show(self, text: str) -> None:
        with suppress(AttributeError, OSError, ValueError):  # it may be missing, closed, or a user's stand-in
            if (text or self._shown) and sys.stderr.isatty():
                print(text.ljust(len(self._shown)), end="\r", file=sys.stderr, flush=True)
                self._shown = text


ACTIVITY = Activity()

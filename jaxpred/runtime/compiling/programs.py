"""`jax.jit` for the high level: optimised as the job deserves, and kept, so that a later process does not even trace."""

import gc
import inspect
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache, update_wrapper
from typing import Any, Generic, TypeVar
from weakref import WeakSet

import jax

from jaxpred.runtime.compiling import cache_keys
from jaxpred.runtime.compiling.activity import ACTIVITY
from jaxpred.runtime.compiling.cache_folder import Folder
from jaxpred.runtime.compiling.executables import Executable
from jaxpred.runtime.compiling.memory_maps import MemoryMaps
from jaxpred.runtime.compiling.optimisation import (
    ONE_SAMPLE,
    Limits,
    Optimisation,
    following,
    is_repaid,
    level,
    options,
)
from jaxpred.runtime.placing import current_device

T = TypeVar("T")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(*jobs: Callable[[], Any]) -> list[Any]:
    """The results of jobs that may each have to compile. XLA does that outside Python's lock, so on several cores."""
    if len(jobs) < 2 or cores() < 2:
        return [job() for job in jobs]
    wide, device = jax.config.read("jax_enable_x64"), jax.default_device.value

    def in_thread(job: Callable[[], Any]) -> Any:
        with jax.enable_x64(wide), jax.default_device(device):
            return job()

    with ThreadPoolExecutor(len(jobs) - 1) as pool:
        # Other settings may hold for this thread alone.
        if pool.submit(in_thread, cache_keys.settings).result() != cache_keys.settings():
            return [job() for job in jobs]
        others = [pool.submit(in_thread, job) for job in jobs[1:]]
        return [jobs[0](), *(own.result() for own in others)]


def form(tree: Any) -> tuple[Any, tuple[Any, ...]]:
    """All that a compiled program knows of its input: the structure, and the shape and type of each leaf."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, tuple((own.shape, str(own.dtype), own.weak_type) for own in map(jax.typeof, leaves))


class Compiled(Generic[T]):
    """A function that takes its arguments by position, and NumPy values wherever its source takes arrays.

    A call says about how many `seconds` the whole job would take unoptimised, and its `limits` then choose the
    optimisation. With `one_core`, the caller keeps every core busy itself.
    """

    def __init__(
        self,
        function: Callable[..., T],
        static: Sequence[str],
        limits: Limits = ONE_SAMPLE,
        one_core: bool = False,
    ) -> None:
        update_wrapper(self, function)
        self.function, self.limits, self.one_core = function, limits, one_core
        self.places = [list(inspect.signature(function).parameters).index(name) for name in static]
        self._program, self._lock = lru_cache(maxsize=128)(_Program), threading.Lock()

    def __call__(self, *arguments: Any, seconds: float = 0) -> T:
        return self.found(*arguments)(*arguments, seconds=seconds)

    def found(self, *example: Any) -> Callable[..., T]:
        """For arguments with the static values and shapes of these. Looking a program up can outlast running it."""
        program = self._find(example)
        return lambda *arguments, seconds: program.run(self.traced(arguments), seconds)

    def prepare(self, *arguments: Any, seconds: float = 0) -> None:
        """Compile for arguments of these shapes, without running."""
        self._find(arguments).executable(self.traced(arguments), seconds)

    def jit(self, static: tuple[Any, ...], **shardings: Any) -> Any:
        def call(*traced: Any) -> T:
            arguments = list(traced)
            for place, value in sorted(zip(self.places, static, strict=True)):
                arguments.insert(place, value)
            return self.function(*arguments)

        # Else two programs that use different arguments alike would be written out alike.
        return jax.jit(call, keep_unused=True, **shardings)

    def devices(self, static: tuple[Any, ...]) -> tuple[Any, ...]:
        return (current_device(),)

    def admit(self, static: tuple[Any, ...], executable: Executable) -> None:
        """Raises if it must not be run."""

    def traced(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(value for place, value in enumerate(arguments) if place not in self.places)

    def _find(self, arguments: tuple[Any, ...]) -> "_Program":
        static = tuple(arguments[place] for place in self.places)
        whole = static, *form(self.traced(arguments)), jax.config.read("jax_enable_x64")
        with self._lock:
            return self._program(self, whole, self.devices(static), cache_keys.settings())


def compiled(*static: str, limits: Limits = ONE_SAMPLE) -> Callable[[Callable[..., T]], Compiled[T]]:
    return lambda function: Compiled(function, static, limits)


class _Program:
    """A function, for static values and shapes of one `form`. It is kept apart for each of JAX's settings too."""

    def __init__(
        self, source: Compiled[Any], form: tuple[Any, ...], devices: tuple[Any, ...], _: str
    ) -> None:
        self.source, self.form, self.devices = source, form, devices
        self.best: tuple[int, Any] = -1, None  # an optimisation and its executable
        self.spent = 0.0  # seconds, in running it, unless it is fully optimised
        self.lock = threading.Lock()
        with _REGISTERING:
            _PROGRAMS.add(self)

    def run(self, traced: tuple[Any, ...], seconds: float) -> Any:
        reached, executable = self.executable(traced, seconds)
        self.source.admit(self.form[0], executable)
        if reached == Optimisation.FULL:
            return executable.call(*traced)
        started = time.perf_counter()
        result = jax.block_until_ready(executable.call(*traced))
        self.spent += time.perf_counter() - started
        return result

    def executable(self, traced: tuple[Any, ...], seconds: float) -> tuple[int, Executable]:
        reached, executable = best = self.best
        optimisation = level(self.devices[0].platform, seconds, self.source.limits)
        if 0 <= reached < Optimisation.FULL and is_repaid(reached, self.spent, executable.seconds, seconds):
            optimisation = max(optimisation, following(reached, self.source.limits))
        if reached < optimisation:
            with self.lock:  # other threads would only compile the same again
                if (best := self.best)[0] < optimisation:
                    _free_memory()
                    best = self.best = _Build(self, traced).obtain(optimisation)
                    self.spent = 0.0
        return best


_PROGRAMS, _REGISTERING, _MAPS = WeakSet[_Program](), threading.Lock(), MemoryMaps()


def _free_memory() -> None:
    """Let all programs go, if the process holds too many. Those that are used again come back from the folder."""
    with _REGISTERING:
        if _MAPS.is_short():
            for program in _PROGRAMS:
                program.best = -1, None
            jax.clear_caches()
            gc.collect()
            _MAPS.held = _MAPS.used()


class _Build:
    """One visit to the folder and, if need be, to the compiler."""

    def __init__(self, program: _Program, traced: tuple[Any, ...]) -> None:
        self.source, self.form, self.devices = program.source, program.form, program.devices
        self.traced, settings = traced, jax.config.values
        # Whoever has set up JAX's own cache, or turned it off, has said where programs are to go.
        ours = settings["jax_compilation_cache_dir"] is None and settings["jax_enable_compilation_cache"]
        self.folder = Folder.open() if ours else None
        self.lowered: tuple[Any, Any] | None = None
        self.name = self._named()
        self.text = (self.name or self._written_out()) if self.folder else None

    def obtain(self, wanted: Optimisation) -> tuple[int, Executable]:
        """The best that is kept, if that is good enough."""
        for optimisation in reversed(list(Optimisation)[wanted:]):
            content = self.folder and (key := self._key(optimisation)) and self.folder.read(key)
            if content and (found := Executable.loads(content, self.traced, self.devices)):
                return optimisation, found
        _, lowered = self._lower()
        with ACTIVITY.compiling(self.folder is not None):
            started = time.perf_counter()
            made = Executable(lowered.compile(self._options(wanted)), time.perf_counter() - started)
            key = self._key(wanted)
            # From 0.12, JAX may go on reading a user's array, which can be overwritten. Bytes hold a copy.
            needs_copy = jax.__version_info__ >= (0, 12) and (
                self.name is None or cache_keys.OWN_FAMILY in self.name
            )
            content = made.dumps() if key or needs_copy else None
            if self.folder and key and content:
                self.folder.write(key, content)
            if needs_copy and content:
                made = Executable.loads(content, self.traced, self.devices) or made
        return wanted, made

    def _options(self, optimisation: Optimisation) -> dict[str, Any]:
        return options(optimisation, self.devices[0].platform, self.source.one_core)

    def _key(self, optimisation: Optimisation) -> str | None:
        return self.text and cache_keys.key(self.text, self._options(optimisation), self.devices)

    def _named(self) -> str | None:
        """jaxpred's own code is known by name, and a user's family by its function alone."""
        with suppress(cache_keys.Foreign):
            return cache_keys.described((type(self.source), self.source.function, self.form))
        return None

    def _written_out(self) -> str | None:
        """Other code of a user's is known only by the operations that it gives."""
        text = cache_keys.written_out(*self._lower())
        return None if cache_keys.calls_python(text) else text

    def _lower(self) -> tuple[Any, Any]:
        """The program as traced, and as lowered."""
        # Not a cached_property, which before Python 3.12 holds one lock for all threads.
        if self.lowered is None:
            with ACTIVITY.compiling(self.folder is not None):
                program = self.source.jit(self.form[0]).trace(*self.traced)
                self.lowered = program, program.lower()
        return self.lowered

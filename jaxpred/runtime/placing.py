"""The device for work on one sample. It would gain nothing on a GPU, of which JAX would take three quarters."""

import logging
import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import jax
from jax.extend.backend import backends

from jaxpred.errors import InputError, unknown

PLATFORMS = ("cpu", "gpu")

_starting = threading.Lock()
_failure = ""  # what JAX said of a back end that did not start


def _start(platform: str | None) -> None:
    """If a back end fails, JAX raises for the first caller alone, and then goes on with the CPU, which starts first."""
    global _failure
    with _starting:
        try:
            backends()
        except AssertionError:  # it was confined to a GPU and sees none
            pass
        except RuntimeError as error:
            _failure = " ".join(str(error).split())
            if platform != "gpu" and not jax.config.values["jax_platforms"]:
                logging.getLogger("jaxpred").warning("JAX goes on without one of its devices. %s", _failure)


def devices_of(platform: str | None) -> tuple[Any, ...]:
    _start(platform)
    try:
        return tuple(jax.local_devices(backend=platform))
    except (RuntimeError, AssertionError):
        remedy = "Use the device cpu, or install the cuda extra on a Linux machine that has a GPU."
        if allowed := jax.config.values["jax_platforms"]:
            remedy = f"JAX_PLATFORMS confines it to {allowed}: change that, or choose another device."
        elif _failure:
            remedy = "Use the device cpu, or repair the plugin."
        remedy += f" JAX says: {_failure}" * bool(_failure)
        raise InputError(
            f"JAX finds no {platform.upper() if platform else 'device'} here. {remedy}"
        ) from None


def current_device() -> Any:
    """The one that this thread computes on."""
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


def check_platform(platform: str | None) -> None:
    if platform not in (None, *PLATFORMS):
        raise unknown("device", platform, PLATFORMS)


def placed(platform: str | None = None) -> AbstractContextManager[Any]:
    """On the CPU, unless another device is asked for: here, or by `jax.default_device` or JAX_PLATFORMS."""
    check_platform(platform)
    if platform is not None:
        return jax.default_device(devices_of(platform)[0])
    _start(None)
    return preferring_cpu()


def preferring_cpu() -> AbstractContextManager[Any]:
    """As `placed()`, but it starts no back end, for code that may need none."""
    asked = jax.default_device.value is not None or jax.config.values["jax_platforms"]
    return nullcontext() if asked else jax.default_device("cpu")

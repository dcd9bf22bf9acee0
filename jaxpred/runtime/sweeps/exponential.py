"""A range of replications by the fast path for exponential lifetimes."""

from functools import partial, reduce
from typing import Any

import jax
import numpy as np

from jaxpred.engine.design import Design
from jaxpred.families import Exponential
from jaxpred.fast_paths import coefficients, exponential_sums
from jaxpred.runtime import padding
from jaxpred.runtime.compiling.programs import compiled, side_by_side
from jaxpred.runtime.devices import Devices, spread
from jaxpred.runtime.sweeps import block_sizes, exponential_table
from jaxpred.runtime.sweeps.sums import NONE, TROUBLES, Sums, examples, kept_apart, merge, over_devices
from jaxpred.runtime.sweeps.tasks import Task
from jaxpred.schemes import Censoring

_GPU_LANES = 2**20
_CACHED = 2**14  # about as many predictions as a block can hold in the cache
_SEARCH = 4096
_TESTS_A_SECOND = 2**18  # of a small study, in a program that is not optimised

_status_bits = compiled()(exponential_sums.status_bits)


def _counts_settle(scheme: Any) -> bool:
    """Whether the number of failures alone says how many units were on test at each, and how many are left."""
    if type(scheme) is not Censoring or scheme.withdraws_until is not None or scheme.members > 1:
        return False
    return scheme.withdrawn is None or not np.any(scheme.k)


def applies(design: Design) -> bool:
    return (
        design.truth is design.family is Exponential
        and design.question.future == "failure"
        and _counts_settle(design.scheme)
        and not (design.estimators or design.horizons or design.needs_information)
        and bool(design.predictors)
        and design.size is None
        and design.question.balance is None
        and coefficients.applies(design.predictors, design.priors)
    )


def block_size(design: Design, devices: Devices, replications: int) -> int:
    if devices.accelerated:
        return block_sizes.for_work(
            -(-replications // exponential_sums.stride(design)), len(devices.members), _GPU_LANES
        )
    table = design.score_tables[0]
    return min(max(1 << (_CACHED // (len(table.columns) * len(table.keys))).bit_length(), 128), 1024)


def sum_range(task: Task, devices: Devices, size: int) -> list[Sums]:
    design, seed, span = task.cell.design, task.cell.seed, task.span
    seconds = task.job * design.capacity / 32 * max(design.figures / 128, 1) / _TESTS_A_SECOND
    kernel: tuple[Any, ...] = exponential_sums.range_sums, (size,), devices
    members, stride = len(devices.members), exponential_sums.stride(design)
    share = -(-len(span) // (members * stride))
    if devices.accelerated:
        most = padding.failures(exponential_table.most_failures(design))
        kernel, share = (exponential_sums.block_sums, (size, most), devices), size
    share *= stride
    starts = np.arange(span.start, span.stop + -len(span) % (share * members), share).reshape(-1, members)
    # By the scrambling, the call and the device.
    firsts = starts + (np.arange(stride)[:, None, None] - span.start) % stride
    spans = np.minimum(np.stack(np.broadcast_arrays(firsts, starts + share), -1), span.stop)
    blank = design, seed, exponential_table.blank(design)
    prepare = partial(spread.prepare, *kernel, blank, spans[0, 0], seconds=seconds)
    shared = design, seed, side_by_side(partial(exponential_table.table, design), prepare)[0]
    run = partial(spread.found(*kernel, shared, spans[0, 0]), *kernel, shared, seconds=seconds)
    each = [reduce(merge, (over_devices(jax.device_get(run(own))) for own in calls)) for calls in spans]
    sums = reduce(merge, each) | (kept_apart(design.score_tables, "scrambling", each) if stride > 1 else {})

    # The kernel keeps no replication apart, so examples are found by simulating again until there are enough.
    counts = sums["step.statuses"].reshape(-1, sums["step.statuses"].shape[-1]).max(0)
    found = examples(np.arange(0), np.arange(0))
    wanted = [status for status in TROUBLES if counts[status] and status not in task.exemplified]
    for start in span[::_SEARCH] if wanted else ():
        indices = np.arange(start, start + _SEARCH)
        bits = _status_bits(shared, indices, seconds=seconds)
        found = merge(found, examples(indices, np.where(indices < span.stop, bits, 0)))
        if np.all(found["examples"][wanted] != NONE):
            break
    return [sums | found]

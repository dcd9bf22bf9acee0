"""Whether a study is still the one that a run folder holds, so that old and new replications are never mixed.

A user's code in JAX is judged by the program that it traces to. Traces compare only under the same software and
hardware, and NumPy code has none. Then the code must have the same source, and answer the first tests as before.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxpred.errors import InputError
from jaxpred.prediction.methods import Method
from jaxpred.runtime.compiling.traces import traceable
from jaxpred.runtime.sweeps.sums import FIRST_TESTS, Sums, first_answers, replications
from jaxpred.runtime.sweeps.tasks import Task
from jaxpred.studies.study import PRECISE, Study


def refusal(folder: Path, differences: Sequence[str]) -> InputError:
    opening = f"{folder} holds a different study, and was left as it is. Use another folder."
    return InputError("\n  ".join([opening, *differences]))


def _verdicts(manifest: Mapping[str, Any], study: Study) -> dict[str, bool]:
    """By name, whether code traces as it did. A name is missing where that cannot be told."""
    found = {}
    for name, before in manifest.get("traces", {}).items():
        now = study.traces.get(name, {})
        if any(now.get(setting, trace) != trace for setting, trace in before.items()):
            found[name] = False
        elif before and before.keys() <= now.keys():
            found[name] = True
    return found


def differences(manifest: Mapping[str, Any], study: Study) -> list[str]:
    """All that shows without running a replication, but for the cells."""
    before, now, verdicts = manifest["identity"], study.identity, _verdicts(manifest, study)
    # An identity leaves these out where they have their defaults.
    before, now = ({key: Study.model_fields[key].default for key in PRECISE} | own for own in (before, now))
    found = [
        f"{key}: {before.get(key)} there, {now.get(key)} here"
        for key in before | now
        if key != "code" and before.get(key) != now.get(key)
    ]
    edited = [
        name for name, code in now.get("code", {}).items() if before.get("code", {}).get(name, code) != code
    ]
    found += [
        f"the code of {name} has changed, or a value that it reads{', or the version of Python' * (name not in verdicts)}"
        for name in edited
        if not verdicts.get(name)
    ]
    # Methods are traced together, so that they share their fit.
    if not found and (suspects := [name for name, same in verdicts.items() if not same]):
        found.append(f"a value that is read by {' or by '.join(suspects)} has changed")
    return found


def with_answers_checked(
    folder: Path,
    manifest: Mapping[str, Any],
    study: Study,
    sums: Sequence[Sums],
    sum_range: Callable[[Task], Any],
) -> list[Sums]:
    """The sums, once each cell's first tests have been answered as before. `sum_range` gives a future."""
    methods, verdicts = study.design.own_methods, _verdicts(manifest, study)
    doubted = [place for place, method in enumerate(methods) if method.name not in verdicts]
    tasks = {
        number: Task(cell, 0, min(done, FIRST_TESTS), job=study.job(cell), total=study.count)
        for number, cell in enumerate(study.cells)
        if doubted and (done := replications(sums[number]))
    }
    futures, checked = {number: sum_range(task) for number, task in tasks.items()}, list(sums)
    try:
        for number, future in futures.items():
            (now,) = future.result()
            changed = [place for place in doubted if _differ(methods, place, sums[number], now)]
            # A method with random numbers of its own differs even from itself.
            again = sum_range(tasks[number]).result()[0] if changed else now
            if names := [methods[place].name for place in changed if not _differ(methods, place, now, again)]:
                text = "{} now gives other answers to the same tests, so a value that it reads has changed"
                raise refusal(folder, list(map(text.format, names)))
            checked[number] = sums[number] | {
                key: now[key] for key in map(first_answers, range(len(methods)))
            }
    finally:
        for future in futures.values():
            future.cancel()
    return checked


def _differ(methods: Sequence[Method], place: int, before: Sums, now: Sums) -> bool:
    if (key := first_answers(place)) not in before:  # older folders have none
        return False
    tests = min(len(before[key]), len(now[key]))
    old, new = before[key][:tests], now[key][:tests]
    if methods[place] in traceable(methods):
        # It may use jaxpred's solvers, whose error and whose rare failures change with the version.
        return bool(np.any(np.mean(~np.isclose(old, new, rtol=2e-3, atol=0, equal_nan=True), 0) > 1 / 4))
    # On another processor the tests round otherwise, and an optimiser then stops elsewhere.
    return not np.allclose(old, new, rtol=1e-4, atol=0, equal_nan=True)

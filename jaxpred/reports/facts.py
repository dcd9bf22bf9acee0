"""What a report says of its study as a whole."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxpred.api.runs import Run
from jaxpred.engine.metrics import METRICS
from jaxpred.numerics.sobol import SCRAMBLINGS
from jaxpred.reports import arranging, labels, reading
from jaxpred.reports.wording import Wording
from jaxpred.specs import models, numbers
from jaxpred.specs.choices import LOSS_OPTIONS
from jaxpred.status import Status
from jaxpred.studies import grid

_OPTIONS = (*LOSS_OPTIONS, "sequence", "size_weights")
_PRECISE = {
    ("scoring", "conditional"): "predictions are scored against the true law of the future value",
    (
        "sampling",
        "sobol",
    ): f"tests come from {SCRAMBLINGS} scramblings of Sobol' points, whose spread gives the errors",
}
_LISTED = 8  # values of an axis


def facts(run: Run, cells: pd.DataFrame, metrics: set[str], words: Wording) -> dict[str, str]:
    study, (fewest, most) = reading.study(run), cells["replications"].agg(["min", "max"])
    count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    keys = labels.keys(cells, reading.settings(run))
    truth = words.model(study["family"]["name"], study["scheme"]["name"])
    drawn = [words.key(str(name)) for name in keys if keys[name].str.contains(":").any()]
    found = {
        "Truth": truth if study.get("model") else "",
        "Model": f"the methods assume {words.model(study['model']['name'])}" if study.get("model") else truth,
        "Fixed in the model": words.place(
            {name: labels.setting(x) for name, x in models.fixed_values(study.get("fix")).items()}
        ),
        "Settings": words.place(keys.drop(columns=arranging.varying(keys)).iloc[0].to_dict()),
        "Options": words.place(
            {key: _listed(study[key]) for key in _OPTIONS if key not in keys and study.get(key)}
        ),
        "Drawn": f"{' and '.join(drawn)}, afresh for each test, where a law is given" if drawn else "",
        "Steps": f"the failures among {study['future_units']} new units" if study.get("future_units") else "",
        "Replications": f"{count} a cell, seed {study['seed']}"
        + "; figures are split by the number of failures seen" * bool(study.get("by"))
        + f"; the sweep is not finished: {reading.progress(cells)}" * (not cells["finished"].all()),
        "Simulation": "; ".join(text for (key, x), text in _PRECISE.items() if study.get(key) == x),
        "Baseline": " and ".join(
            words.method(name)[0] for name in numbers.listed(study.get("baseline") or [])
        ),
        "Nominal level": _levels(study, metrics),
        "Skipped": grid.skips(run.skipped, len(run.cells)),
    }
    return {name: text for name, text in found.items() if text}


def _listed(value: Any) -> str:
    return " and ".join(map(labels.setting, numbers.listed(value)))


def _levels(study: dict[str, Any], metrics: set[str]) -> str:
    if not any(METRICS[name].of.startswith("interval") for name in metrics):
        return ""
    text = ", ".join(dict.fromkeys(labels.setting(float(own)) for own in np.ravel(study["level"])))
    if study["side"] != "both":
        return f"{text}, for {study['side']} bounds"
    return text + "; the nominal share beyond each limit is that of equal tails" * bool(
        metrics & {"below", "above"}
    )


def axes(run: Run, cells: pd.DataFrame) -> str:
    """The number of cells, and the values of the settings that vary."""
    keys = labels.keys(cells, reading.settings(run))
    texts = [f"{len(cells):,}" + f" of the study's {len(run.cells):,}" * (len(cells) < len(run.cells))]
    for name in arranging.varying(keys):
        values = arranging.values(keys[name])
        if len(values) > _LISTED:
            values = [*values[:3], "\N{HORIZONTAL ELLIPSIS}", f"{values[-1]} ({len(values):,} values)"]
        texts.append(f"{name} = {(' | ' if ',' in ''.join(values) else ', ').join(values)}")
    return "; ".join(texts)


def counts(run: Run, statuses: pd.DataFrame, priors: Mapping[str, str]) -> list[dict[str, Any]]:
    """For each status, the methods that have it alike, in how many cells, and where it is commonest."""
    settings = reading.settings(run)
    keys = labels.keys(statuses, settings)
    keys = keys.drop(columns=[name for name in settings if run.cells[name].nunique() == 1])
    rows = statuses[["status", "cell", "count"]].assign(
        series=labels.names(statuses["method"], statuses["prior"], priors),
        share=statuses["count"] / statuses["cell"].map(run.cells["replications"]),
    )
    alike: dict[tuple[Any, ...], list[str]] = {}
    for (label, name), own in rows.groupby(["status", "series"], sort=False):
        worst = own.sort_values("share", ascending=False, kind="stable").head(1)
        cell, count = worst["cell"].item(), worst["count"].item()
        place = labels.place(keys.loc[worst.index].iloc[0].items())
        most = f"{count:,} of {run.cells['replications'][cell]:,}" + f" at {place}" * bool(place)
        alike.setdefault((label, own["cell"].nunique(), most), []).append(str(name))
    found = [
        {"status": Status[label.upper()], "methods": ", ".join(names), "cells": cells, "most": most}
        for (label, cells, most), names in alike.items()
    ]
    return sorted(found, key=lambda row: -row["status"])


def faults(run: Run, statuses: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """For each of the user's methods and each way in which it went wrong, the first time in these cells."""
    shown = run.faults[run.faults["cell"].isin(statuses["cell"])]
    for fault in shown.drop_duplicates(["method", "status"]).to_dict("records"):
        own = statuses[(statuses["method"] == fault["method"]) & (statuses["status"] == fault["status"])]
        count = own["count"].sum()
        yield {
            "text": f"{labels.method_name(fault['method'])} gave no figure {count:,} time{'s' * int(count != 1)} "
            f"({fault['status']}), first in cell {fault['cell']}, replication {fault['index']}.",
            "replay": f"jaxpred.replay(study, {fault['cell']}, {fault['index']})",
            "traceback": fault["traceback"],
        }


def versions(run: Run) -> list[str]:
    """Each set of library versions once, however many kinds of device it ran on."""
    lists = (platform["versions"].items() for platform in run.computed_by)
    return list(dict.fromkeys(", ".join(f"{name} {number}" for name, number in own) for own in lists))

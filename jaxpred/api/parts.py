"""One analysis of the data, or with `split` one for each of their parts."""

from collections.abc import Callable

import pandas as pd

from jaxpred.api.notes import assumptions
from jaxpred.api.tables import NoResult
from jaxpred.errors import InputError
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.runtime.placing import placed
from jaxpred.status import Status

Analysis = Callable[[Lifetimes], pd.DataFrame]


def analysed(data: Lifetimes, analyse: Analysis, device: str | None) -> pd.DataFrame:
    """Its notes and its errors say what was read."""
    with placed(device), assumptions.about(data):
        frame = analyse(data) if data.parts is None else _by_part(data, analyse)
    frame.attrs["notes"] = [assumptions.read(data), *frame.attrs["notes"]]
    return frame


def _by_part(data: Lifetimes, analyse: Analysis) -> pd.DataFrame:
    """A part that has no answer keeps its place, with a status and a note."""
    frames, errors = dict[str, pd.DataFrame](), dict[str, InputError]()
    for name, part in data.split():
        try:
            frames[name] = analyse(part)
        except InputError as error:
            errors[name] = error
            unusable = pd.DataFrame({"status": [Status.INVALID_INPUT.label]})
            frames[name] = error.frame if isinstance(error, NoResult) else unusable
            frames[name].attrs["notes"] = [str(error)]
    if len(errors) == len(frames):
        name, first = next(iter(errors.items()))
        alike = len(set(map(str, errors.values()))) == 1
        raise InputError(str(first) if alike else f"No part has a result. In part {name!r}: {first}")
    attrs = {name: own.attrs for name, own in frames.items()}
    kinds = {key: kind for name in frames if name not in errors for key, kind in frames[name].dtypes.items()}
    records = [{"part": name} | row for name, own in frames.items() for row in own.to_dict("records")]
    frame = pd.DataFrame(records, columns=["part", *kinds])
    frame = frame.astype({key: "Int64" if kind.kind == "i" else kind for key, kind in kinds.items()})
    answered = [own["notes"] for name, own in attrs.items() if name not in errors]
    shared = [note for note in answered[0] if not errors and all(note in own for own in answered)]
    frame.attrs["notes"] = shared + [
        f"Part {name!r}: {note}" for name, own in attrs.items() for note in own["notes"] if note not in shared
    ]
    frame.attrs["parts"] = {name: own["observed"] for name, own in attrs.items() if "observed" in own}
    return frame

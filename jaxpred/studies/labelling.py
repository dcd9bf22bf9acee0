"""A study's `labels`: the text that a report's tables show in place of a name."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from jaxpred.engine.metrics import METRICS
from jaxpred.errors import InputError, unknown
from jaxpred.prediction.methods import ESTIMATORS, PREDICTORS
from jaxpred.runtime.sweeps.tasks import Cell
from jaxpred.specs import models, numbers, schemes
from jaxpred.studies.study_file import StudyFile

MAX_LETTERS = 100

_HEADINGS = ("step", "horizon", "quantity", "level", "failures", "used", "mcse")
_EXAMPLE = 'labels = { bayes_mean = "SEL" }'


def checked(study: StudyFile, cells: Sequence[Cell]) -> dict[str, str]:
    """With priors and plans of removals spelt as the results spell them."""
    if study.labels is None:
        return {}
    if not isinstance(study.labels, Mapping):
        raise InputError(f"labels must be a table from names to text, as in {_EXAMPLE}.")
    design = cells[0].design
    own = [
        *(method.name for method in design.methods),
        *design.quantities,
        *(name.partition(" ")[0] for name in design.quantities),
        *cells[0].labels,
        *design.family.ranges,
        *design.metrics,
        *(named.label for named in study.named_priors),
        *_HEADINGS,
    ]
    values = {x for cell in cells for x in cell.labels.values() if isinstance(x, str)}
    # Methods and metrics that the study lacks are allowed, so that several studies can have one table.
    known = {*own, *values, *PREDICTORS, *ESTIMATORS, *METRICS}
    found = {}
    for name, text in study.labels.items():
        spelt = next((own for own in _spellings(study, str(name)) if own in known), None)
        if spelt is None:
            raise unknown("name in labels:", name, dict.fromkeys(own))
        if not isinstance(text, str) or not 0 < len(text.strip()) <= MAX_LETTERS:
            raise InputError(
                f"The label for {name} must be text of 1 to {MAX_LETTERS} characters, as in {_EXAMPLE}, not {text!r}."
            )
        found[spelt] = text.strip()
    return found


def _spellings(study: StudyFile, name: str) -> list[str]:
    found = [name]
    with suppress(InputError):
        found.append(models.priors(study.assumed, [name])[0].label)
    if re.match(r"[\d(]", name):
        with suppress(InputError):
            found.append(",".join(map(numbers.text, schemes.SETTINGS["removals"]("removals", name))))
    return found

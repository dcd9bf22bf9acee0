"""What a user's methods, families and schemes compute in the cells of a study."""

from collections.abc import Sequence
from typing import Any

import jax

from jaxpred.engine.design import Design
from jaxpred.engine.replication import case_on_axis, simulate
from jaxpred.families.custom import Custom
from jaxpred.families.fixed import whole
from jaxpred.inference.solver import FULL
from jaxpred.numerics.streams import Stream
from jaxpred.prediction.case import Case
from jaxpred.runtime.compiling import cache_keys, traces
from jaxpred.runtime.compiling.programs import form
from jaxpred.runtime.placing import current_device, placed
from jaxpred.runtime.sweeps.tasks import Cell
from jaxpred.schemes import RuleScheme

Traces = dict[str, dict[str, str]]
"""By the name of a method, a family or a scheme, the digest of its trace under each set of conditions."""


def traced(cells: Sequence[Cell]) -> tuple[list[Cell], Traces]:
    """The cells, with their methods marked by what they compute now; and the digests, for a run folder."""
    first = cells[0].design
    found = {
        f"the family {family.name}": _by_conditions({"": family.trace})
        for family in (first.truth, whole(first.family))
        if issubclass(family, Custom)
    }
    if isinstance(first.scheme, RuleScheme) and first.scheme.rule.own:
        with placed(), jax.enable_x64(True):
            kinds: Any = {str(form(cell.design.scheme)[1]): cell.design.scheme for cell in cells}
        digests = {shapes: traces.of_rule(scheme) for shapes, scheme in kinds.items()}
        found[f"the scheme {first.scheme.rule}"] = _by_conditions(digests)
    if not (own := traces.traceable(first.methods)):
        return list(cells), found
    with placed(), jax.enable_x64(True):
        designs = {form(cell.design): cell.design for cell in cells}
        digests = {str(shapes): _digest(design) for shapes, design in designs.items()}
    mark = traces.digest(repr(sorted(digests.items())))
    marked = {name: traces.marked(getattr(first, name), mark) for name in ("predictors", "estimators")}
    found |= {method.name: _by_conditions(digests) for method in own}
    return [cell._replace(design=cell.design.replace(**marked)) for cell in cells], found


def _by_conditions(digests: dict[str, str]) -> dict[str, str]:
    """From the shapes that were traced to all that a trace depends on, besides the user's code."""
    with placed(), jax.enable_x64(True):
        named = {cache_keys.key(shapes, None, [current_device()]): own for shapes, own in digests.items()}
    return {key[:16]: own for key, own in named.items() if key}


def _digest(design: Design) -> str:
    axes = [table.axis for table in design.score_tables if table.has_methods]

    def cases(design: Design) -> list[Case]:
        _, case = simulate(design, FULL, Stream.of(0))
        return [case_on_axis(design, case, axis) for axis in axes]

    texts = (
        traces.of_methods(design.estimators if axis == "quantity" else design.predictors, case, design.priors)
        for axis, case in zip(axes, jax.eval_shape(cases, design), strict=True)
    )
    return traces.digest("".join(texts))

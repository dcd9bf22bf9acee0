"""What a user's methods and families compute in the cells of a study."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np

from jaxpred.engine.design import Cell, Program, Setting
from jaxpred.engine.ladder import QUICK
from jaxpred.engine.replication import Simulation
from jaxpred.families.custom import Custom
from jaxpred.families.fixed import whole
from jaxpred.prediction.case import Case
from jaxpred.prediction.targets.fleets import Fleet
from jaxpred.runtime.compiling import cache_keys, traces
from jaxpred.runtime.placing import placed

Traces = dict[str, dict[str, str]]
"""By the name of a method or a family, the digest of its trace under each of the conditions that it is traced in."""


def traced(cells: Sequence[Cell]) -> tuple[list[Cell], Traces]:
    """The cells, with their methods marked by what they compute now; and the digests, for a run folder."""
    first = cells[0].program
    found = {
        f"the family {family.name}": _by_conditions({"": family.trace})
        for family in (first.truth, whole(first.family))
        if issubclass(family, Custom)
    }
    if not (own := traces.traceable(first.methods)):
        return list(cells), found
    kinds = {(cell.program, _shapes(cell.setting)): cell.setting for cell in cells}
    digests = {
        f"{program.units} {shapes}": _digest(program, setting) for (program, shapes), setting in kinds.items()
    }
    mark = traces.digest(repr(sorted(digests.items())))
    programs = {
        program: replace(
            program,
            predictors=traces.marked(program.predictors, mark),
            estimators=traces.marked(program.estimators, mark),
        )
        for program, _ in kinds
    }
    found |= {method.name: _by_conditions(digests) for method in own}
    return [cell._replace(program=programs[cell.program]) for cell in cells], found


def _shapes(setting: Setting) -> str:
    leaves, structure = jax.tree.flatten(setting)
    return f"{structure} {[(np.shape(x), np.result_type(x)) for x in leaves]}"


def _by_conditions(digests: dict[str, str]) -> dict[str, str]:
    """From the shapes that were traced to all that a trace depends on, besides the user's code."""
    with placed(), jax.enable_x64(True):
        named = {cache_keys.key(shapes, None, [cache_keys.device()]): own for shapes, own in digests.items()}
    return {key[:16]: own for key, own in named.items() if key}


def _digest(program: Program, setting: Setting) -> str:
    def cases(setting: Setting, index: jax.Array) -> dict[str, Case]:
        simulation = Simulation(program, QUICK, setting)
        lane = index, simulation.sample(index)
        case = simulation.ungrouped_case(*lane)
        count = case.replace(future="fleet", fleet=Fleet.of(lane[1]), horizon=np.float64(1))
        return {"step": simulation.case(*lane), "horizon": count, "quantity": case}

    with placed(), jax.enable_x64(True):
        examples = jax.eval_shape(cases, setting, np.int64(0))
    methods = {"step": program.predictors, "horizon": program.predictors, "quantity": program.estimators}
    axes = [table.axis for table in program.score_tables if table.axis in methods]
    return traces.digest("".join(traces.of_methods(methods[x], examples[x], setting.priors) for x in axes))

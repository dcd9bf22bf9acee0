"""What a block needs from the host for users' methods: the answers of those in NumPy, and a record of faults."""

import jax
import numpy as np

from jaxpred.engine.design import Design
from jaxpred.numerics.results import shift
from jaxpred.runtime import numpy_methods
from jaxpred.runtime.sweeps.blocks import Block
from jaxpred.runtime.sweeps.sums import FIRST_TESTS, Fault, Sums, first_answers, of_faults
from jaxpred.status import FAULTS, Status


def with_numpy_answers(design: Design, seed: int, block: Block) -> tuple[Block, list[Fault]]:
    """The block, with the answers of the methods in NumPy in place of their blanks, and what they raised."""
    raised, question = list[Fault](), design.question
    if not (methods := {method.name: method for method in design.methods if method.numpy}):
        return block, raised
    block = jax.tree.map(np.array, block)
    for device in range(len(block.indices)):
        own = jax.tree.map(lambda x, device=device: x[device], block)
        seen = numpy_methods.tests(own.samples, question, seed, own.indices.tolist())
        for table, (start, _, results, _) in zip(design.score_tables, own.outcomes, strict=True):
            tests = seen
            if table.axis == "horizon":
                tests = [test.of_fleet(test.censored) for test in seen]
            elif design.future_units:
                tests = [test.of_new(design.future_units) for test in seen]
            for place, (name, prior, level) in enumerate(table.columns):
                if name not in methods:
                    continue
                caller = numpy_methods.Caller(
                    methods[name],
                    raised,
                    question.constants,
                    level=float(np.ravel(question.level)[level or 0]),
                    side=question.side,
                    prior=None if prior is None else design.priors[prior],
                    quantities={key: (question.quantities or {})[key] for key in design.quantities},
                )
                blanks = results.column(table, place)
                statuses = np.where(own.indices >= 0, blanks.status, Status.NO_SUCH_STEP)
                found = caller.answers(tests, design.family, table.axis, table.keys, statuses)
                for blank, values in zip(blanks, shift(jax.device_get(found), -start), strict=True):
                    blank[...] = values
    return block, raised


def faults(design: Design, block: Block, raised: list[Fault]) -> list[Fault]:
    """The first replication in which each of a user's methods had each fault, with its traceback if there is one."""
    names, found, in_jax = {method.name for method in design.own_methods}, [], dict(block.faults)
    texts = {(fault.replication, fault.method, fault.status): fault.traceback for fault in raised}
    for table, outcome in zip(design.score_tables, block.outcomes, strict=True):
        for place, (name, *_) in enumerate(table.columns):
            for status in FAULTS if name in names else ():
                statuses = outcome.results.column(table, place).status
                for index in block.indices[(statuses == status).any(0)][:1].tolist():
                    text = texts.get((index, name, status.label)) or in_jax.get((name, status.label), "")
                    found.append(Fault(index, name, status.label, text))
    return found


def record(design: Design, block: Block, raised: list[Fault]) -> Sums:
    """What a run folder keeps of a user's methods: their faults, and their answers to the first tests."""

    def of(name: str) -> np.ndarray:
        figures = [
            figure
            for table, outcome in zip(design.score_tables, block.outcomes, strict=True)
            for place, column in enumerate(table.columns)
            if column.method == name
            for figure in outcome.results.column(table, place)[:-1]
        ]
        return np.concatenate(figures).T[block.indices < FIRST_TESTS]

    methods = design.own_methods if block.indices[0] < FIRST_TESTS else ()
    answers = {first_answers(place): of(method.name) for place, method in enumerate(methods)}
    return answers | of_faults(faults(design, block, raised))

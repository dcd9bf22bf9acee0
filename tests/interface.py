"""Everything that programs may rely on, a line each. `python -m tests.interface` prints it."""

import dataclasses
import inspect

from typer.main import get_command

import jaxpred
from jaxpred import kernels
from jaxpred.api.runs import Replay, Run
from jaxpred.cli.commands import app
from jaxpred.engine.metrics import METRICS
from jaxpred.families import FAMILIES
from jaxpred.inference.credible import Marginal
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.io.reading import DATASETS
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import ESTIMATORS, PREDICTORS
from jaxpred.prediction.methods.percentage_points import QUANTILES
from jaxpred.reproduction import catalogue
from jaxpred.runtime.numpy_methods import NumpyCase
from jaxpred.schemes import SCHEMES, Censoring, RecordScheme, RuleScheme, Staggered
from jaxpred.schemes.rules import Test
from jaxpred.studies.results import FIGURE_COLUMNS, STATUS_COLUMNS
from jaxpred.studies.study import Study

EXPORTED = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (jaxpred, kernels)
    for name in module.__all__
}

# These are handed to users, and not exported.
HANDED = [Censoring, RuleScheme, RecordScheme, Staggered, Case, Marginal]

# The public members of each class. Those that declare none have the ones that the reference names.
MEMBERS = {
    **{
        kind: " ".join(kind.__public__)
        for kind in [*EXPORTED.values(), *HANDED]
        if "__public__" in vars(kind)
    },
    Test: " ".join(Test._fields),
    NumpyCase: "times censored n start survivors at_risk step horizon level side prior quantities rng",
    Lifetimes: "times failed failures censored",
    Run: "study cells results statuses examples computed_by finished faults skipped",
    Replay: "failures censored predictions parameters tracebacks",
}


def signature(function):
    bare = [own.replace(annotation=own.empty) for own in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(bare))


def lines():
    for path, own in EXPORTED.items():
        # Laws are made with `of`, and predictive laws by `predictive`. Their fields are private.
        opaque = inspect.isclass(own) and issubclass(
            own, kernels.Family | kernels.Predictive | Exception | int
        )
        yield f"{path}{'' if opaque else signature(own)}"
    for kind, names in MEMBERS.items():
        fields = getattr(kind, "_fields", None) or [field.name for field in dataclasses.fields(kind)]
        for name in names.split():
            method = name not in fields and callable(getattr(kind, name))
            yield f"{kind.__name__}.{name}{signature(getattr(kind, name)) if method else ''}"
    for name, command in get_command(app).commands.items():
        yield from (f"command {name} {own.opts[0]} = {own.default}" for own in command.params)
    yield from (f"status {status.label} = {status.value}" for status in jaxpred.Status)
    yield from (f"family {name}({', '.join(family.ranges)})" for name, family in FAMILIES.items())
    yield from (f"scheme {name}{signature(build)}" for name, build in SCHEMES.items())
    tables = {
        "method": [own.name for own in [*PREDICTORS.values(), *QUANTILES.values()] if not own.own],
        "estimator": [own.name for own in ESTIMATORS.values() if not own.own],
        "metric": METRICS,
        "study key": Study.model_fields,
        "results column": FIGURE_COLUMNS,
        "statuses column": STATUS_COLUMNS,
        "data set": DATASETS,
        "paper's table": catalogue.tables(),
    }
    yield from (f"{kind} {name}" for kind, names in tables.items() for name in names)


if __name__ == "__main__":
    print(*lines(), sep="\n")

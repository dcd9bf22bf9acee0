"""The shape that docs/architecture.md describes. `lint-imports` checks the order of the layers."""

import ast
import dataclasses
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import jaxpred
from jaxpred.prediction.case import Case
from jaxpred.prediction.methods import built_in, estimators

ROOT = Path(jaxpred.__file__).parents[1]


def test_no_modules_import_each_other_even_for_types():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("jaxpred/**/*.py")
    }

    def imported(path):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))

    graph = {name: paths.keys() & imported(path) for name, path in paths.items()}
    order = list(TopologicalSorter(graph).static_order())  # which raises on a circle
    assert order.index("jaxpred.prediction.case") < order.index("jaxpred.engine.replication")


def test_a_case_has_few_fields_and_each_has_a_type():
    fields = dataclasses.fields(Case)
    assert len(fields) <= 12
    assert [field.name for field in fields if field.type is Any] == []


def test_built_in_methods_use_only_the_public_parts_of_a_case():
    nodes = ast.walk(ast.parse("".join(Path(own.__file__).read_text() for own in (built_in, estimators))))
    used = {
        own.attr for own in nodes if isinstance(own, ast.Attribute) and getattr(own.value, "id", "") == "case"
    }
    assert {"plug_in", "predictive", "resample"} <= used <= set(Case.__public__)

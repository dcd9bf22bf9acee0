"""Every public name is documented, in `help()` and on the site, and nothing private is."""

import dataclasses
import doctest
import inspect
import pkgutil
import pydoc
import re
from pathlib import Path

import pytest

import jaxpred
from jaxpred import kernels
from jaxpred.numerics.trees import Tree
from tests.interface import EXPORTED, HANDED

ROOT = Path(__file__).parents[1]
CLASSES = {own.__name__: own for own in [*EXPORTED.values(), *HANDED] if inspect.isclass(own)}
TREES = {name: kind for name, kind in CLASSES.items() if issubclass(kind, Tree)}
FUNCTIONS = {path: own for path, own in EXPORTED.items() if not inspect.isclass(own)} | {
    f"{name}.{member}": getattr(kind, member)
    for name, kind in TREES.items()
    for member in vars(kind).get("__public__", ())
    if callable(getattr(kind, member, None))
}


def each(named):
    return pytest.mark.parametrize("own", named.values(), ids=named.keys())


def described(own, section):
    """The names that head the entries of a section of the docstring."""
    found = re.search(rf"^{section}:\n((?: .*\n?|\n)*)", inspect.getdoc(own) or "", re.MULTILINE)
    return set(re.findall(r"^    \**(\w+)(?: \(.*\))?:", found[1] if found else "", re.MULTILINE))


def fields(kind):
    return {field.name for field in dataclasses.fields(kind)}


@each(FUNCTIONS)
def test_a_function_describes_each_argument(own):
    assert set(inspect.signature(own).parameters) - {"self"} <= described(own, "Args")


@each(FUNCTIONS)
def test_a_function_has_an_example_that_runs(own):
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(own) or "")
    assert any(not example.options.get(doctest.SKIP) for example in examples)


@each(TREES)
def test_a_class_describes_its_public_fields_and_members(own):
    assert "\n" in own.__doc__  # a dataclass with no docstring is given its signature as one
    bare = {name for name in own.__public__ if name in fields(own) or not inspect.getdoc(getattr(own, name))}
    assert described(own, "Attributes") == bare


@each(TREES)
def test_help_shows_the_public_members_alone(own):
    text = pydoc.render_doc(own, renderer=pydoc.plaintext)
    signature = "".join(re.findall(rf"^ \|  {own.__name__}\(.*?\) -> None$", text, re.MULTILINE | re.DOTALL))
    assert set(re.findall(r"(\w+):", signature)) == (
        fields(own) if fields(own) <= set(own.__public__) else set()
    )

    members = "".join(
        re.split(r"^ \|  .* (?:defined here|inherited from .*):$", text, flags=re.MULTILINE)[1:]
    )
    shown = set(re.findall(r"^ \|  (\w+)", members, re.MULTILINE))
    assert set(own.__public__) - fields(own) <= shown <= set(own.__public__)


@pytest.fixture
def own_family():
    return jaxpred.define_family("reference", lambda time, rate: -rate * time, rate=(0, float("inf")))


def test_help_on_a_law_shows_no_field_or_hint(own_family):
    for own in (kernels.Weibull, kernels.Weibull.of(shape=2, scale=3), own_family):
        text = pydoc.render_doc(own, renderer=pydoc.plaintext)
        assert not re.search("log_shape|log_rate|from_coordinates|steepens|free", text)


def test_the_site_has_every_public_name_once():
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/reference/*.md"))
    entries = list(map(pkgutil.resolve_name, re.findall(r"^::: (\S+)$", text, re.MULTILINE)))
    assert [name for name, own in (EXPORTED | CLASSES).items() if entries.count(own) != 1] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {jaxpred.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")

"""The atlas's designs. Each is set by the failures that it expects, and its time limit is solved from them."""

import math
import zlib
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any, NamedTuple

import jax

from jaxpred.families import FAMILIES
from jaxpred.studies.study import PRECISE

STEPS, LEVELS = [1, 3, 10], [0.9, 0.95, 0.99]
BOOTSTRAP = 400
_RIVALS = ["bayes_hpd", "likelihood_ratio", "calibrated", "pivotal", "hcd", "shortest"]

# Units, and the failures expected among them.
_TYPE1 = [(10, 5), (25, 3), (25, 5), (25, 10), (200, 5), (200, 20), (200, 50)]
_TYPE2 = [(10, 3), (25, 5), (25, 10), (200, 5), (200, 50)]
_HYBRID = [(32, 5), (32, 15), (200, 8)]
_REMOVALS = [[10, 0, 0, 0, 10], [1, 1, 1, 1, 1, 1, 1, 17]]
_SHAPES = [0.3, 0.8, 3, 20]

_PARAMETERS: dict[str, Callable[[float], dict[str, float]]] = {
    "exponential": lambda shape: {"rate": 1},
    "shifted_exponential": lambda shape: {"location": shape, "rate": 1},
    "weibull": lambda shape: {"shape": shape, "scale": 1},
    "lognormal": lambda shape: {"mu": 0, "sigma": round(1 / shape, 4)},
    "generalized_exponential": lambda shape: {"shape": shape, "rate": 1},
    "gamma": lambda shape: {"shape": shape, "rate": 1},
    "loglogistic": lambda shape: {"shape": shape, "scale": 1},
    "inverse_weibull": lambda shape: {"shape": shape, "scale": 1},
    "pareto": lambda shape: {"shape": shape, "scale": 1},
    "lomax": lambda shape: {"shape": shape, "scale": 1},
    "gompertz": lambda shape: {"shape": shape, "rate": 1},
    # A power of time changes no tail, so here it is the other parameter that varies.
    "chen": lambda shape: {"shape": 2, "rate": shape},
    "burr12": lambda shape: {"c": 2, "k": shape},
    "kumaraswamy": lambda shape: {"a": 2, "b": shape},
}
NAMES = list(_PARAMETERS)
_WITH_RIVALS = NAMES[:5]


class Design(NamedTuple):
    expected: int
    settings: dict[str, Any]
    share: float | None = None  # of the units that fail by the time limit


class Sheet(NamedTuple):
    """One study of the atlas, with the failures that each of its cells expects."""

    name: str
    study: dict[str, Any]
    expected: list[int]


def _share(n: int, expected: int, seen: Callable[[int], int]) -> float:
    """The chance of failing by the limit at which `seen(failures by then)` has this mean."""
    lower, upper = 0.0, 1.0
    for _ in range(50):
        p = (lower + upper) / 2
        mean = sum(seen(d) * math.comb(n, d) * p**d * (1 - p) ** (n - d) for d in range(n + 1))
        lower, upper = (p, upper) if mean < expected else (lower, p)
    return lower


def _hybrid(n: int, expected: int, r: int, rule: Callable[[int, int], int]) -> Design:
    return Design(expected, {"n": n, "r": r}, _share(n, expected, lambda d: rule(d, r)))


def _schemes(family: str) -> dict[str, list[Design]]:
    found = {
        "type1": [Design(d, {"n": n}, d / n) for n, d in _TYPE1],
        "type2": [Design(d, {"n": n, "r": d}) for n, d in _TYPE2],
        "hybrid1": [_hybrid(n, d, math.ceil(1.3 * d), min) for n, d in _HYBRID],
        "hybrid2": [_hybrid(n, d, max(int(0.7 * d), 2), max) for n, d in _HYBRID],
    }
    if family == "shifted_exponential":
        found["pooled_records"] = [Design(8, {"sizes": [3, 5]})] * len(_SHAPES)
    else:
        found["progressive"] = [Design(len(own), {"removals": own}) for own in _REMOVALS]
    if family == "exponential":
        found["records"] = [Design(6, {"n": 6})]
    return found


def _cell(family: str, design: Design, shape: float) -> dict[str, Any]:
    parameters = _PARAMETERS[family](shape)
    if design.share is None:
        return parameters | design.settings
    with jax.enable_x64(True):
        limit = (
            FAMILIES[family].of(**parameters).inverse_hazard(jax.numpy.asarray(-math.log1p(-design.share)))
        )
    return parameters | design.settings | {"T": float(f"{limit:.8g}")}


def _sheet(name: str, family: str, scheme: str, cells: list[tuple[Design, float]], **keys: Any) -> Sheet:
    rows = [_cell(family, *own) for own in cells]
    study = (
        PRECISE
        | keys
        | {
            "seed": zlib.crc32(f"atlas: {family}, {scheme}".encode()),
            "steps": STEPS,
            "level": LEVELS,
            "metrics": ["below", "above", "log_length"],
            "family": {"name": family},
            "scheme": {"name": scheme},
            "together": [{key: [row[key] for row in rows] for key in rows[0]}],
        }
    )
    return Sheet(f"{family}-{scheme}-{name}", study, [design.expected for design, _ in cells])


def sheets(family: str, replications: int) -> Iterator[Sheet]:
    # The generalized exponential sees each design at two shapes.
    shapes, copies = cycle(_SHAPES), [0, 2] if family == "generalized_exponential" else [0]
    for scheme, designs in _schemes(family).items():
        cells = [
            (design, _SHAPES[_SHAPES.index(shape) - copy])
            for design, shape in zip(designs, shapes, strict=False)
            for copy in copies
        ]
        priors = [{}, "matching"]
        yield _sheet(
            "bayes", family, scheme, cells, methods="bayes_interval", priors=priors, replications=replications
        )
        # The rivals are far slower, so they get the smaller tests, and fewer of them.
        if family in _WITH_RIVALS and scheme in ("type1", "type2", "hybrid1", "hybrid2"):
            small = [own for own in cells if own[0].settings["n"] <= 32]
            methods = _RIVALS + ["lawless", "lingappaiah"] * (family == "exponential" and scheme == "type2")
            keys = {"priors": ["matching"], "bootstrap": BOOTSTRAP, "replications": -(-replications // 5)}
            yield _sheet("rivals", family, scheme, small, methods=methods, **keys)

"""Names as a paper has them. All is plain Unicode text, which each format then escapes."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import groupby
from typing import Any

from jaxpred.reports.labels import TITLES, method_name, shown
from jaxpred.specs import numbers
from jaxpred.specs.choices import ASKED_BY

GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξοπρστυφχψω"
}
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")

# A heading, and what a note says that it stands for.
_METHODS = {
    "mle": ("MLE", "maximum likelihood estimator"),
    "mps": ("MPS", "maximum product of spacings estimator"),
    "mlp": ("MLP", "maximum likelihood predictor"),
    "bup": ("BUP", "best unbiased predictor"),
    "cmp": ("CMP", "conditional median predictor"),
    "bayes_mean": ("Bayes mean", "Bayes rule under squared error loss"),
    "bayes_median": ("Bayes median", "Bayes rule under absolute error loss"),
    "bayes_linex": ("Bayes LINEX", "Bayes rule under linear-exponential loss"),
    "bayes_entropy": ("Bayes entropy", "Bayes rule under general entropy loss"),
    "linex_predictor": ("Bayes LINEX", "Bayes rule under linear-exponential loss"),
    "entropy_predictor": ("Bayes entropy", "Bayes rule under general entropy loss"),
    "lindley": ("Lindley", "Lindley's approximation"),
    "tierney_kadane": ("Tierney\N{EN DASH}Kadane", "Tierney and Kadane's approximation"),
    "hcd": ("HCD", "highest conditional density interval"),
    "bayes_interval": ("Bayes credible", "Bayes credible interval"),
    "bayes_hpd": ("Bayes HPD", "highest posterior density interval"),
    "wald": ("Wald", "normal interval on the log or logit scale"),
    "wald_linear": ("Linear Wald", "normal interval on the original scale"),
    "bootstrap_percentile": ("Percentile bootstrap", "percentile bootstrap interval"),
    "bootstrap_t": ("Bootstrap-t", "studentized bootstrap interval"),
}
_METRICS = {
    "bias": ("Bias", "mean of the estimate or prediction minus the truth"),
    "mse": ("MSE", "mean squared error"),
    "rmse": ("RMSE", "root mean squared error"),
    "mspe": ("MSPE", "mean squared prediction error"),
    "mae": ("MAE", "mean absolute error"),
    "coverage": ("Coverage", "coverage probability"),
    "length": ("Length", "mean length"),
    "log_length": ("Log length", "mean log length"),
    "below": ("Below", "share of tests with the truth below the lower limit"),
    "above": ("Above", "share of tests with the truth above the upper limit"),
    "pitman": ("Closeness", "chance that the first method is strictly closer than the second"),
    "mspe_difference": ("ΔMSE", "the first method's mean squared error minus the second's"),
    "coverage_difference": ("ΔCoverage", "the first method's coverage minus the second's"),
    "length_difference": ("ΔLength", "the first method's mean length minus the second's"),
}
_SCHEMES = {
    "type1": "Type-I censoring",
    "type2": "Type-II censoring",
    "hybrid1": "Type-I hybrid censoring",
    "hybrid2": "Type-II hybrid censoring",
    "generalized_hybrid1": "generalized Type-I hybrid censoring",
    "generalized_hybrid2": "generalized Type-II hybrid censoring",
    "unified_hybrid": "unified hybrid censoring",
    "progressive": "progressive Type-II censoring",
    "progressive_type1": "progressive Type-I censoring",
    "progressive_hybrid1": "Type-I progressive hybrid censoring",
    "progressive_hybrid2": "Type-II progressive hybrid censoring",
    "generalized_progressive_hybrid": "generalized progressive hybrid censoring",
    "adaptive_progressive": "adaptive progressive Type-II censoring",
    "improved_adaptive_progressive": "improved adaptive progressive Type-II censoring",
    "progressive_first_failure": "progressive first-failure censoring",
    "staggered": "staggered entry",
    "inspection": "periodic inspection",
    "records": "upper records",
    "lower_records": "lower records",
    "pooled_records": "pooled records",
}
_FAMILIES = {"burr12": "Burr XII", "loglogistic": "log-logistic", "inverse_weibull": "inverse Weibull"} | {
    name: name.title() for name in ("weibull", "lomax", "gompertz", "chen", "kumaraswamy", "pareto")
}
_KEYS = {
    "linex": "LINEX parameter",
    "entropy": "entropy parameter",
    "balance": "balance weight",
    "failures": "failures seen",
    "used": "used (%)",
    "mcse": "SE",
}
_FUNCTIONS = {
    "reliability": ("R", "reliability at time"),
    "hazard": ("h", "hazard rate at time"),
    "quantile": ("Q", "quantile of order"),
}


def _spaced(name: str) -> str:
    """A name that is no identifier was written to be read."""
    return " ".join(name.replace("_", " ").split()) or name if name.isidentifier() else name


def readable(name: str) -> str:
    """A parameter or a setting that has no label.

    >>> [readable(name) for name in ("group_size", "T1", "theta_2", "family_k", "my $5 rule_")]
    ['group size', 'T₁', 'θ₂', 'family k', 'my $5 rule_']
    """
    symbol = re.fullmatch(r"([A-Za-z]+)_?([0-9]*)_?", name)
    if symbol and (len(symbol[1]) == 1 or symbol[1] in GREEK):
        return GREEK.get(symbol[1], symbol[1]) + symbol[2].translate(_LOWERED)
    return _spaced(name)


def heading(text: str) -> str:
    """With a capital, unless it opens with a symbol or a word that has capitals of its own."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]{2,}(?:$|[ ,-])", text) else text


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _expanded(text: str) -> list[str]:
    runs = (item.partition("*") for item in text.split(","))
    return [number for number, _, times in runs for _ in range(int(times or 1))]


class Wording:
    """That of one study, whose `labels` come first. `priors` has all that its results name."""

    def __init__(self, study: Mapping[str, Any], priors: list[str]) -> None:
        self._study, self._priors = study, priors
        self._labels: Mapping[str, str] = study.get("labels") or {}

    def key(self, name: str) -> str:
        """A parameter or a setting, as it stands in a sentence."""
        return self._labels.get(name) or _KEYS.get(name) or readable(name)

    def key_heading(self, name: str) -> str:
        return self._labels.get(name) or heading(self.key(name))

    def value(self, text: str) -> str:
        """That of a setting, from `labels.shown`.

        >>> [Wording({}, []).value(text) for text in ("0*12,5,5", "gamma:3,2", "0.5")]
        ['(0¹², 5, 5)', 'gamma(3, 2)', '0.5']
        """
        if not re.fullmatch(r"[\d.]+(\*\d+)?(,[\d.]+(\*\d+)?)*", text):
            law, colon, rest = text.partition(":")
            return self._labels.get(text) or (f"{_spaced(law)}({rest.replace(',', ', ')})" if colon else text)
        items = _expanded(text)
        if len(items) == 1:
            return text
        runs = [(number, len(list(run))) for number, run in groupby(items)]
        written = (x + str(n).translate(RAISED) if n > 2 else ", ".join([x] * n) for x, n in runs)
        return self._labels.get(",".join(items)) or f"({', '.join(written)})"

    def meanings(self, name: str, texts: list[str]) -> list[str]:
        """What the values of a setting that have a label stand for."""
        plain = Wording({}, [])
        pairs = dict.fromkeys((self.value(text), plain.value(text)) for text in texts)
        return [f"{self.key_heading(name)} {own}: {full}." for own, full in pairs if own != full]

    def place(self, settings: Mapping[Any, str]) -> str:
        return ", ".join(f"{self.key(name)} = {self.value(text)}" for name, text in settings.items() if text)

    def quantity(self, name: str) -> tuple[str, str]:
        """Its heading, and its meaning if that needs saying."""
        kind, _, at = name.partition(" ")
        if kind not in _FUNCTIONS or self._study.get(ASKED_BY[kind]) is None:
            return self.key_heading(name), ""
        letter, meaning = _FUNCTIONS[kind]
        at = at or shown(numbers.numbers(kind, self._study[ASKED_BY[kind]])[0])
        return self._labels.get(name, f"{self._labels.get(kind, letter)}({at})"), f"{meaning} {at}"

    def method(self, name: str) -> tuple[str, str]:
        default, meaning = _METHODS.get(name) or (heading(method_name(_spaced(name))), "")
        return self._labels.get(name, default), meaning

    def metric(self, name: str) -> tuple[str, str]:
        default, meaning = _METRICS.get(name) or (heading(TITLES[name]), TITLES[name])
        return self._labels.get(name, default), meaning

    def title(self, metric: str) -> str:
        """A metric in a sentence."""
        return self._labels.get(metric, TITLES[metric])

    def prior(self, label: str) -> tuple[str, str]:
        """Its name, and its numbers."""
        given = (item.partition("=") for item in label.split(","))
        meaning = ", ".join(
            f"{readable(name)} = {x.replace('inf', '∞')}" if x else f"{_spaced(name)} prior"
            for name, _, x in given
        )
        number = f" {self._priors.index(label) + 1}" * (len(self._priors) > 1)
        return self._labels.get(label, f"prior{number}"), meaning

    def series(self, method: str, prior: str) -> str:
        return self.method(method)[0] + (f", {self.prior(prior)[0]}" if prior and self._priors[1:] else "")

    def model(self, family: str, scheme: str = "") -> str:
        lifetimes = f"{_FAMILIES.get(family) or _spaced(family)} lifetimes"
        return lifetimes + f", {_SCHEMES.get(scheme) or _spaced(scheme) + ' scheme'}" * bool(scheme)

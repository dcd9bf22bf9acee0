from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxpred
from jaxpred import names
from jaxpred.cli.commands import app
from jaxpred.coverage_atlas import designs
from jaxpred.studies.study import read_study
from tests.helpers import assert_close, pick, sigmas

LAWS = {
    "exponential": lambda rate, **_: stats.expon(scale=1 / rate),
    "shifted_exponential": lambda location, rate, **_: stats.expon(location, 1 / rate),
    "weibull": lambda shape, scale, **_: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma, **_: stats.lognorm(sigma, scale=np.exp(mu)),
    "generalized_exponential": lambda shape, rate, **_: stats.exponweib(shape, 1, scale=1 / rate),
    "gamma": lambda shape, rate, **_: stats.gamma(shape, scale=1 / rate),
    "loglogistic": lambda shape, scale, **_: stats.fisk(shape, scale=scale),
    "inverse_weibull": lambda shape, scale, **_: stats.invweibull(shape, scale=scale),
    "pareto": lambda shape, scale, **_: stats.pareto(shape, scale=scale),
    "lomax": lambda shape, scale, **_: stats.lomax(shape, scale=scale),
    "gompertz": lambda shape, rate, **_: stats.gompertz(shape, scale=1 / rate),
    "chen": lambda shape, rate, **_: SimpleNamespace(cdf=lambda t: stats.gompertz(rate).cdf(t**shape)),
    "burr12": lambda c, k, **_: stats.burr12(c, k),
    "kumaraswamy": lambda a, b, **_: SimpleNamespace(cdf=lambda t: stats.beta(1, b).cdf(t**a)),
}
SEEN = {"type1": lambda d, r: d, "hybrid1": np.minimum, "hybrid2": np.maximum}


@pytest.mark.parametrize("family", names.FAMILIES)
def test_each_design_expects_the_failures_that_it_says(family):
    for sheet in designs.sheets(family, 10):
        for cell, expected in zip(read_study(sheet.study).cells, sheet.expected, strict=True):
            if seen := SEEN.get(sheet.study["scheme"]["name"]):
                own, failures = cell.labels, np.arange(cell.n + 1)
                chances = stats.binom.pmf(failures, cell.n, LAWS[family](**own).cdf(own["T"]))
                assert_close(chances @ seen(failures, own.get("r")), expected, 1e-4)


def test_the_command_writes_the_figures_and_prints_the_worst(tmp_path, capsys):
    app(
        ["atlas", "--out", str(tmp_path), "--families", "exponential", "--replications", "300"],
        standalone_mode=False,
    )
    assert "likelihood_ratio" in capsys.readouterr().out
    assert (tmp_path / "atlas.png").read_bytes().startswith(b"\x89PNG")
    figures = pd.read_csv(tmp_path / "atlas.csv")
    assert not ((figures.step == 10) & figures.design.str.contains("n=10 ")).any()

    exact = figures[(figures.interval == "bayes_interval, matching") & (figures.scheme == "type2")]
    nominal = (1 - exact.level) / 2
    for tail in (exact.below, exact.above):  # the error of a plain sweep is an upper bound
        assert (abs(tail - nominal) < sigmas(len(exact)) * np.sqrt(nominal / 300)).all()
    assert exact.below_mcse.median() < np.sqrt(nominal / 300).median() / 4
    flat = figures[(figures.interval == "bayes_interval, flat") & (figures.scheme == "type2")]
    assert_close(flat.length, 1, 1e-9)

    table = jaxpred.atlas(tmp_path, families="exponential", replications=300)
    worst, matching = (
        pick(table, interval=name, level=0.95) for name in ("pivotal", "bayes_interval, matching")
    )
    assert worst.most_above > matching.most_above
    assert worst.most_above == pytest.approx(
        figures.query("interval == 'pivotal' and level == 0.95 and expected >= 5").above.max()
    )


def test_an_unknown_family_is_refused(tmp_path):
    with pytest.raises(jaxpred.InputError, match="weibull"):
        jaxpred.atlas(tmp_path, families="weibul")

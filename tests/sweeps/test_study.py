import pytest

import jaxpred
from jaxpred import InputError
from jaxpred.studies.study import read_study

STUDY = {
    "seed": 1,
    "replications": 10,
    "steps": [1],
    "methods": ["bup"],
    "family": {"name": "exponential", "rate": [1, 2]},
    "scheme": {"name": "hybrid1", "n": 10, "r": 5, "T": 1},
}


def test_values_in_a_together_table_vary_together():
    study = STUDY | {"scheme": {"name": "hybrid1", "T": 1}, "together": [{"n": [10, 20], "r": [5, 15]}]}
    labels = [(cell.labels["rate"], cell.labels["n"], cell.labels["r"]) for cell in read_study(study).cells]
    assert labels == [(1, 10, 5), (1, 20, 15), (2, 10, 5), (2, 20, 15)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"replicatons": 5}, "Did you mean 'replications'"),
        ({"family": {"name": "exponential", "rat": 1}}, "Did you mean 'rate'"),
        ({"family": {"name": "exponential", "rate": -1}}, "rate must be"),
        ({"family": {"name": "exponential", "rate": []}}, "rate is empty"),
        ({"family": {"rate": 1}}, "needs a name"),
        ({"family": "exponential"}, "family"),
        ({"scheme": {"name": "type1", "n": 10, "t": 1}}, "Did you mean 'T'"),
        ({"scheme": {"name": "type2", "n": 10, "r": [11, 12]}}, "^r = 11 exceeds n = 10: a test"),
        ({"scheme": {"name": "type2", "n": 10, "r": [5, 0]}}, "r must be"),
        ({"labels": {"bayes_men": "SEL"}}, "Unknown name in labels: 'bayes_men'"),
        ({"labels": {"rat": "λ"}}, "Did you mean 'rate'"),
        ({"labels": {"a=1,b=1": "vague"}}, "Unknown name in labels"),
        ({"labels": {"bup": 1}}, "label for bup must be text"),
        ({"labels": {"bup": " "}}, "label for bup must be text"),
        ({"labels": ["bup"]}, "labels must be a table"),
        ({"scheme": {"name": "type2", "n": 10**6, "r": 5}}, "at most 10,000 units"),
        ({"scheme": {"name": "type1", "n": list(range(1, 400)), "T": list(range(1, 400))}}, "cells"),
        ({"together": [{"r": [1, 2]}]}, "given twice"),
        ({"scheme": {"name": "type2"}, "together": [{"n": [5, 6], "r": [1]}]}, "equally long"),
        ({"metrics": ["covrage"]}, "Did you mean 'coverage'"),
        ({"scheme": STUDY["scheme"] | {"group": 2}}, "no group 2"),
        ({"scheme": STUDY["scheme"] | {"T": "uniform:2,1"}}, "no law of positive times"),
        ({"quantile": 0.5}, "not among the quantities"),
        ({"metrics": ["coverage"]}, "None of the metrics"),
        ({"level": 1}, "level"),
        ({"seed": -1}, "seed"),
    ],
)
def test_refusals_name_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        read_study(STUDY | change).checked()


def test_a_parameter_whose_name_is_taken_gets_a_prefix():
    scheme = {"name": "generalized_hybrid1", "n": 20, "r": 10, "T": 1}
    study = STUDY | {"family": {"name": "burr12", "c": 2}, "scheme": scheme}
    cells = read_study(study | {"together": [{"family_k": [0.5, 1.5], "k": [3, 4]}]}).cells
    assert [(cell.labels["family_k"], cell.labels["k"]) for cell in cells] == [(0.5, 3), (1.5, 4)]
    assert [cell.design.parameters["k"] for cell in cells] == [0.5, 1.5]

    family = jaxpred.define_family("mine", lambda time, value: -value * time, value=(0, 9))
    assert read_study(STUDY | {"family": {"name": family, "value": 2}}).cells[0].labels["family_value"] == 2


def test_labels_name_priors_and_plans_however_they_are_written():
    labels = {"b=2, a=1": "informative", "flat": "vague", "0*3,2": "I", "mlp": "ML"}
    study = STUDY | {"priors": [{"a": 1, "b": 2}, "flat"], "labels": labels}
    stored = read_study(study | {"scheme": {"name": "progressive", "removals": [0, 0, 0, 2]}}).as_json()
    assert stored["labels"] == {"a=1,b=2": "informative", "a=0,b=0": "vague", "0,0,0,2": "I", "mlp": "ML"}


def test_what_older_releases_do_not_know_has_format_4():
    estimates = {"methods": ["mle"], "quantities": ["rate"], "metrics": ["mse"]}
    changes = [{}, estimates, {"labels": {"bup": "B"}}, {"scheme": STUDY["scheme"] | {"r": [5, 11]}}]
    assert [read_study(STUDY | own).format for own in changes] == [1, 4, 4, 4]


def test_a_location_may_be_zero():
    (cell,) = read_study(STUDY | {"family": {"name": "shifted_exponential", "location": 0, "rate": 1}}).cells
    assert cell.labels["location"] == 0


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"methods": ["cmp"], "metrics": ["bias", "coverage"]}, "none of the methods: coverage"),
        ({"methods": ["cmp"], "priors": ["matching"]}, "priors are not used"),
        ({"methods": ["mle"], "quantities": ["rate"]}, "steps are not used"),
        ({"methods": ["bayes_interval"], "quantities": ["rate"]}, "predictions alone"),
        (
            {"methods": ["bayes_interval"], "quantities": ["rate"], "steps": None, "horizon": 1},
            "predictions alone",
        ),
    ],
)
def test_what_no_figure_uses_gets_a_note(change, note):
    assert read_study(STUDY).left_out() == []
    (found,) = read_study(STUDY | change).left_out()
    assert note in found


def test_a_horizon_needs_a_predictor():
    with pytest.raises(InputError, match="no method predicts"):
        read_study(STUDY | {"methods": ["wald"], "quantities": ["rate"], "horizon": 1}).checked()

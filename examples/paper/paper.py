"""A whole paper: the modified Weibull family of Lai, Xie and Murthy (2003), under a scheme with two time limits.

`python paper.py FOLDER` writes the simulation's tables for LaTeX, an analysis of one sample, and the best plan.
It takes some minutes, mostly to compile. Lindley's estimates have rare huge errors here, which the tables mark.
"""

import math
import sys
import tomllib
from pathlib import Path

import jax.numpy as jnp

import jaxpred

STUDY = tomllib.loads(Path(__file__).with_name("paper.toml").read_text(encoding="utf-8"))


def log_survival(time, alpha, beta, lambda_):
    return -alpha * time**beta * jnp.exp(lambda_ * time)


positive = (0, math.inf)
jaxpred.define_family("modified_weibull", log_survival, alpha=positive, beta=positive, lambda_=positive)


def tables(study, folder):
    jaxpred.sweep(study, folder / "run")
    return jaxpred.report(folder / "run", folder).with_name("tables.tex")


def illustration(study, folder):
    """One simulated test stands in for the data."""
    times, scheme = jaxpred.replay(study, 0, 0).failures, study["scheme"]
    model = {"family": "modified_weibull", "prior": study["priors"], "scheme": scheme["name"]}
    model |= {"removals": scheme["removals"][0], "T1": scheme["T1"], "T2": scheme["T2"]}
    jaxpred.fit(times, methods="mle,bayes_mean,bayes_hpd", **model).to_csv(folder / "estimates.csv")
    jaxpred.predict(times, steps="1-3", **model).to_csv(folder / "predictions.csv")


def best_plan(study, folder):
    """Of all ways to withdraw 10 of 64 units, the one that leaves the least variance."""
    search = {key: study[key] for key in ("seed", "family", "quantities", "reliability_at")}
    search |= {
        "replications": 1024,
        "methods": ["mle"],
        "optimize": {"minimize": [{"metric": "a_criterion"}]},
    }
    search["scheme"] = study["scheme"] | {"removals": {"n": 64, "r": 54}}
    return jaxpred.optimize(search, folder / "plan")


if __name__ == "__main__":
    out = Path(sys.argv[1] if len(sys.argv) > 1 else "paper")
    print(tables(STUDY, out))
    illustration(STUDY, out)
    print(best_plan(STUDY, out))

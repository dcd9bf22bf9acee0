"""The commands and their arguments."""

from pathlib import Path
from typing import Annotated, Any

import typer

import jaxpred
from jaxpred.cli import options, printing
from jaxpred.cli.cache import enable_cache
from jaxpred.cli.options import Format

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _version(asked: bool) -> None:
    if asked:
        print(f"jaxpred {jaxpred.__version__}")
        raise typer.Exit


@app.callback()
def _jaxpred(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
    cache: Annotated[
        bool, typer.Option(help="Keep compiled programs between runs. JAXPRED_CACHE=off also stops it.")
    ] = True,
) -> None:
    """Predict the failures that a life test did not wait for."""
    if cache:
        enable_cache()


def _keywords(arguments: dict[str, Any]) -> dict[str, Any]:
    """The options that were given. Each has the name of the API's keyword."""
    return {name: value for name, value in arguments.items() if value is not None and name != "output"}


@app.command()
def predict(
    data: options.Data,
    methods: Annotated[
        str | None,
        typer.Option(
            help="Points: mlp, bup, cmp, bayes_mean, bayes_median. Intervals: bayes_interval, bayes_hpd, calibrated, "
            "lawless, lingappaiah, pivotal, hcd, shortest. Default: a median and one interval."
        ),
    ] = None,
    steps: Annotated[
        str | None, typer.Option(help="Failures after the stop: 1,3,5 or 1-5. Default: up to five.")
    ] = None,
    level: Annotated[float, typer.Option(help="The probability that intervals aim to hold.")] = 0.95,
    side: Annotated[str, typer.Option(help="both, or lower or upper for a one-sided bound.")] = "both",
    quantiles: Annotated[
        str | None, typer.Option(help="Percentage points of each predictive law: 0.01,0.025.")
    ] = None,
    group: Annotated[
        int | None, typer.Option(help="The censored group to predict, from 1. Default: the last.")
    ] = None,
    sequence: Annotated[str | None, typer.Option(help="For records: new (the default) or observed.")] = None,
    bootstrap: Annotated[int, typer.Option(help="Draws for the calibrated interval.")] = 2000,
    seed: Annotated[int, typer.Option(help="The seed of those draws.")] = 0,
    size: options.Size = None,
    size_weights: options.SizeWeights = None,
    family: options.Family = "exponential",
    prior: options.Priors = None,
    scheme: options.Scheme = None,
    n: options.N = None,
    r: options.R = None,
    k: options.K = None,
    T: options.T = None,
    T1: options.T1 = None,
    T2: options.T2 = None,
    removals: options.Removals = None,
    sizes: options.Sizes = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Predict when the surviving units will fail."""
    printing.show(jaxpred.predict(**_keywords(locals())), output)


@app.command()
def fit(
    data: options.Data,
    methods: Annotated[
        str | None, typer.Option(help="From mle (the default), bayes_mean, bayes_linex, bayes_entropy.")
    ] = None,
    linex: Annotated[float | None, typer.Option(help="The parameter of the LINEX loss.")] = None,
    entropy: Annotated[float | None, typer.Option(help="The parameter of the general-entropy loss.")] = None,
    reliability_at: Annotated[
        float | None, typer.Option(help="Estimate the chance of outlasting this time.")
    ] = None,
    quantile: Annotated[float | None, typer.Option(help="Estimate this quantile of the lifetime.")] = None,
    family: options.Family = "exponential",
    prior: options.Priors = None,
    scheme: options.Scheme = None,
    n: options.N = None,
    r: options.R = None,
    k: options.K = None,
    T: options.T = None,
    T1: options.T1 = None,
    T2: options.T2 = None,
    removals: options.Removals = None,
    sizes: options.Sizes = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Estimate the parameters of a lifetime family."""
    printing.show(jaxpred.fit(**_keywords(locals())), output)


@app.command()
def sweep(
    study: Annotated[Path, typer.Argument(help="A study file in TOML.")],
    out: Annotated[
        Path | None, typer.Option(help="The run folder. The same command again resumes it.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the cells, and estimate time and memory.")
    ] = False,
    device: Annotated[str | None, typer.Option(help="cpu or gpu. Default: a GPU if there is one.")] = None,
    workers: Annotated[
        int | None, typer.Option(help="Start a local Dask cluster with this many workers.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler to join.")] = None,
    block: Annotated[
        int | None, typer.Option(help="Replications computed side by side. Changes no figure.")
    ] = None,
) -> None:
    """Judge methods on simulated tests."""
    if dry_run:
        printing.show(jaxpred.plan(study, device=device, block=block), Format.TABLE)
        return
    if out is None:
        raise jaxpred.InputError("Name a folder for the results with --out, or see the plan with --dry-run.")
    try:
        results = jaxpred.sweep(
            study, out, device=device, workers=workers, scheduler=scheduler, block=block, progress=True
        )
    except KeyboardInterrupt:
        printing.note(f"Interrupted. The finished work is in {out}, and the same command resumes it.")
        raise typer.Exit(1) from None
    printing.note(f"Wrote {len(results):,} figures to {out / 'results.csv'}.")
    if results["failed"].any():
        printing.note(f"Some replications gave no figure; {out / 'statuses.csv'} counts them by reason.")

"""The commands and their arguments."""

import os
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import jaxpred
from jaxpred.cli import extensions, options, printing
from jaxpred.cli.analyses import analysis
from jaxpred.cli.options import Format, listed
from jaxpred.names import FOR_FLEETS, MEANS, METHODS

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if ctx.parent.params["files"] and any(own.name == "scheme" for own in self.params):
            args, ctx.meta["settings"] = self._less_settings(ctx, args)
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple and isinstance(last := values[str(option.name)], str):
                printing.note(f"{option.opts[0]} is given {count} times, and only the last, {last}, is used.")
        return super().parse_args(ctx, args)

    def _less_settings(self, ctx: Any, args: list[str]) -> tuple[list[str], dict[str, str]]:
        """An option that the command does not have may be a setting of a user's scheme, which the API then checks."""
        known = {name for own in self.get_params(ctx) for name in (*own.opts, *own.secondary_opts)}
        kept, settings, words = [], {}, iter(args)
        for word in words:
            option, equals, value = word.partition("=")
            if option in known or not re.fullmatch(r"--\w[\w-]*", option):
                kept.append(word)
            else:
                settings[option[2:].replace("-", "_")] = value if equals else next(words, "")
        return kept, settings

    def invoke(self, ctx: Any) -> Any:
        """The files of `--with` may start JAX, so they run only when the device is known."""
        device = ctx.params.get("device", "")  # None if the command has that option, and it is not given
        if "jax" not in sys.modules:  # on the CPU, it then does not even open a GPU
            if device == "cpu":
                os.environ["JAX_PLATFORMS"] = "cpu"
            elif device is None and self.name not in ("sweep", "optimize"):
                os.environ.setdefault("JAX_PLATFORMS", "cpu")
        for file in ctx.parent.params["files"] or []:
            extensions.load(Path(file))
        return super().invoke(ctx)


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
    files: Annotated[  # which `_Command.invoke` runs
        list[Path] | None,
        typer.Option(
            "--with",
            help="Run this Python file first, so that its families, schemes and methods can be named.",
        ),
    ] = None,
) -> None:
    """Predict the failures that a life test did not wait for."""
    if not cache:
        os.environ["JAXPRED_CACHE"] = "off"  # which workers inherit


@app.command(cls=_Command)
@analysis(plotter="plot_predictions")
def predict(
    methods: Annotated[
        str | None,
        typer.Option(
            help=f"Points: {listed(METHODS['point'])}. Intervals: {listed(METHODS['interval'])}. "
            "Default: a median and one interval."
        ),
    ] = None,
    steps: Annotated[
        str | None, typer.Option(help="Failures after the stop: 1,3,5 or 1-5. Default: up to five.")
    ] = None,
    future_units: Annotated[
        int | None, typer.Option(help="Predict a new sample of this many units, in place of the survivors.")
    ] = None,
    level: options.Level = 0.95,
    side: options.Side = "both",
    quantiles: Annotated[
        str | None, typer.Option(help="Percentage points of each predictive law: 0.01,0.025.")
    ] = None,
    group: Annotated[
        int | None, typer.Option(help="The censored group to predict, from 1. Default: the last.")
    ] = None,
    sequence: Annotated[str | None, typer.Option(help="For records: new (the default) or observed.")] = None,
    bootstrap: options.Bootstrap = 2000,
    seed: options.Seed = 0,
    mcse: Annotated[
        bool, typer.Option("--mcse", help="Add the Monte Carlo standard errors that they leave.")
    ] = False,
    linex: options.Linex = None,
    entropy: options.Entropy = None,
    balance: options.Balance = None,
    size: options.Size = None,
    size_weights: options.SizeWeights = None,
    family: options.Family = "exponential",
    prior: options.Priors = None,
) -> None:
    """Predict when the surviving units will fail."""


@app.command(cls=_Command)
@analysis(plotter="plot_fit")
def fit(
    methods: Annotated[
        str | None,
        typer.Option(
            help=f"Estimates: {listed(METHODS['estimator'])}. Intervals: {listed(METHODS['confidence'])}. Default: mle."
        ),
    ] = None,
    level: options.Level = 0.95,
    side: options.Side = "both",
    linex: options.Linex = None,
    entropy: options.Entropy = None,
    balance: options.Balance = None,
    reliability_at: Annotated[
        str | None, typer.Option(help="Estimate the chance of outlasting these times: 100,500.")
    ] = None,
    hazard_at: Annotated[str | None, typer.Option(help="Estimate the hazard rate at these times.")] = None,
    quantile: Annotated[
        str | None, typer.Option(help="Estimate these quantiles of the lifetime: 0.1 is B10.")
    ] = None,
    bootstrap: options.Bootstrap = 2000,
    seed: options.Seed = 0,
    family: options.Family = "exponential",
    prior: options.Priors = None,
) -> None:
    """Estimate the parameters of a lifetime family."""


@app.command(cls=_Command)
@analysis(plotter="plot_forecast")
def forecast(
    horizon: Annotated[
        str | None, typer.Option(help="Count the failures within these times from now: 300,600.")
    ] = None,
    steps: Annotated[
        str | None, typer.Option(help="Wait for these of the fleet's next failures: 1,3 or 1-5.")
    ] = None,
    at_risk: Annotated[
        str | None, typer.Option(help="Other units than the survivors, each AGE or AGExCOUNT: 1000x50,0x200.")
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(
            help=f"{listed(FOR_FLEETS)}. For counts alone: {listed(MEANS)}. "
            "Default: a Bayesian mean or median, and its interval."
        ),
    ] = None,
    level: options.Level = 0.95,
    side: options.Side = "both",
    family: options.Family = "weibull",
    prior: options.Priors = None,
) -> None:
    """Forecast all the units still running: how many will fail, and when the next will."""


@app.command(cls=_Command)
@analysis(plotter="plot_ranking")
def rank(
    families: Annotated[
        str | None, typer.Option(help="Such as weibull,lognormal. Default: all whose support spans the data.")
    ] = None,
) -> None:
    """Order lifetime families by how well they fit."""


@app.command(cls=_Command)
def sweep(
    study: Annotated[Path, typer.Argument(help="A study file in TOML.")],
    out: Annotated[
        Path | None, typer.Option(help="The run folder. The same command again resumes it.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the cells, and estimate time and memory.")
    ] = False,
    device: options.SweepDevice = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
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


@app.command(cls=_Command)
def optimize(
    study: Annotated[Path, typer.Argument(help="A study file in TOML, with ranges and an objective.")],
    out: Annotated[
        Path | None, typer.Option(help="A folder for the candidates, a figure and the winner's study file.")
    ] = None,
    device: options.SweepDevice = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Choose the best test plan, constants or prior."""
    printing.show(jaxpred.optimize(study, out, device=device, workers=workers, scheduler=scheduler), output)


@app.command(cls=_Command)
def simulate(
    study: Annotated[Path, typer.Argument(help="A study file in TOML.")],
    out: Annotated[Path, typer.Option(help="The folder to write to.")],
    replications: Annotated[int | None, typer.Option(help="In each cell. Default: the study file's.")] = None,
) -> None:
    """Write a study's simulated tests as CSV, for code in any language."""
    for text in jaxpred.simulate(study, out, replications=replications).attrs["notes"]:
        printing.note(text)
    printing.note(f"Wrote cells.csv, samples.csv and predictions.csv to {out}.")


@app.command(cls=_Command)
def score(
    folder: Annotated[Path, typer.Argument(help="A folder that simulate wrote.")],
    predictions: Annotated[
        Path, typer.Argument(help="A CSV file: cell, replication, step, method, and value or lower, upper.")
    ],
    against: Annotated[
        str | None, typer.Option(help="Compare with these methods in each replication: cmp or cmp,pivotal.")
    ] = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Judge another program's predictions of the simulated tests."""
    printing.show(jaxpred.score(folder, predictions, against=against), output)


@app.command(cls=_Command)
def report(
    folder: Annotated[Path, typer.Argument(help="A run folder, finished or not.")],
    out: Annotated[Path | None, typer.Option(help="The folder to write to. Default: the run folder.")] = None,
    title: Annotated[str | None, typer.Option(help="Default: the run folder's name.")] = None,
    cells: Annotated[
        str | None, typer.Option(help="The cells to show, from 0: 0,3 or 0-5. Default: all.")
    ] = None,
    x: Annotated[
        str | None, typer.Option(help="What the figures are drawn against. Default: a setting that varies.")
    ] = None,
    errors: Annotated[
        str, typer.Option(help="Where the tables give the standard errors: footnote or column.")
    ] = "footnote",
) -> None:
    """Turn a sweep into an HTML page, and tables in LaTeX and Markdown."""
    page = jaxpred.report(folder, out, title=title, cells=cells, x=x, errors=errors)
    printing.note(f"Wrote {page}, and beside it tables.tex and tables.md.")


@app.command(cls=_Command)
def reproduce(
    name: Annotated[
        str | None,
        typer.Argument(help="A table such as eh-1, a paper such as eh, or all. With none, list them."),
    ] = None,
    replications: Annotated[
        int | None, typer.Option(help="For simulated tables. Default: the study file's.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Keep the sweeps' run folders here, so that they resume.")
    ] = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Recompute the tables of the source papers, beside their printed figures."""
    printing.show(jaxpred.reproduce(name, replications=replications, out=out), output)


@app.command(cls=_Command)
def atlas(
    out: Annotated[Path, typer.Option(help="The folder to write to. The same command again resumes it.")],
    families: Annotated[str | None, typer.Option(help="Some of the built-in families. Default: all.")] = None,
    replications: Annotated[
        int, typer.Option(help="For each design. Rivals to bayes_interval get a fifth as many.")
    ] = 5000,
    output: options.Output = Format.TABLE,
) -> None:
    """Measure both tails and the length of every interval method, over many designs."""
    printing.show(jaxpred.atlas(out, families=families, replications=replications), output)

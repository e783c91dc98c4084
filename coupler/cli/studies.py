"""The commands `run`, `check` and `init`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coupler.cli.common import (
    OutOption,
    OverwriteOption,
    SetOption,
    StudyArgument,
    load,
    progress_bar,
    show_notes,
)
from coupler.cli.findings import show_findings

if TYPE_CHECKING:
    import xarray as xr

    from coupler.running.api import Outcome
    from coupler.study.loading import StudyFile

_MOST_ROWS_SHOWN = 24
_CONVERGENCE = {"iterations": ("passes", "{:.0f}"), "residual": ("residual", "{:.1e}")}


def _show_summary(results: xr.Dataset) -> None:
    """Prints each scenario's last year, or all the years of a baseline that stands alone."""
    from coupler.results.summary import summary_table
    from coupler.roles.headlines import on_screen

    compares = results.sizes["scenario"] > 1
    table = summary_table(results.isel(year=[-1]) if compares or "design" in results.dims else results)
    shown = table[[name for name in ("design", "scenario") if name in table]].copy()
    if results.sizes["year"] > 1:
        shown["year"] = table["year"]
    columns = {header.partition(" [")[0]: header for header in table}
    for name, (heading, form) in (on_screen(columns, compares=compares) | _CONVERGENCE).items():
        values = table[columns[name]]
        unit = columns[name].partition(" [")[2].removesuffix("]").replace(" m-3", "/m3")
        if unit not in ("", "%", "ha") and values.abs().max() >= 1e7:
            values, form, unit = values / 1e6, "{:,.1f}", "hm3" if unit == "m3" else f"million {unit}"
        shown[f"{heading}, {unit}" if unit else heading] = values.map(form.format).replace("nan", "-")
    typer.echo(shown.to_string(index=False, max_rows=_MOST_ROWS_SHOWN))
    show_notes(results)


def show_outcome(file: StudyFile, outcome: Outcome, tally: str) -> None:
    """Prints how a run ended, and then raises its error, if any."""
    _show_summary(outcome.results)
    resumed = f", {outcome.years_resumed} years resumed from an earlier run" if outcome.years_resumed else ""
    typer.echo(f"{tally}{resumed}.")
    if file.study.illustrative:
        typer.echo("This case is illustrative: many of its inputs are assumed.")
    if outcome.folder is not None:
        typer.echo(f"Open {outcome.folder / 'report.html'}; results.nc and summary.csv are beside it.")
    if outcome.error is not None:
        raise outcome.error


def run(
    study: StudyArgument, changes: SetOption = None, out: OutOption = None, overwrite: OverwriteOption = False
) -> None:
    """Run a study; write results.nc, summary.csv and report.html."""
    with progress_bar() as progress:
        from coupler.running.api import run_study

        file = load(study, changes)
        folder = out or Path("results") / file.name
        outcome = run_study(file, folder, overwrite=overwrite, or_next_free=out is None, progress=progress)
    converged, design = outcome.results["converged"].all("year"), file.study.coupling.design
    verb = "converged" if design in ("static", "dynamic") else f"finished ({design}, one pass a year)"
    show_outcome(file, outcome, f"{int(converged.sum())} of {converged.size} scenarios {verb}")


def check(study: StudyArgument, changes: SetOption = None) -> None:
    """List every problem in a study and its data, without running it."""
    from coupler.coupling.rehearsal import rehearse
    from coupler.coupling.system import System
    from coupler.results.provenance import attributes

    file, notes = load(study, changes), []
    if file.study.ensemble is not None:
        from coupler.ensemble.api import planned

        with planned(file) as (plan, _):
            notes = plan.warnings
            typer.echo(f"The ensemble has {file.study.ensemble.member_count:,} members.")
    with System(file) as system:
        attributes(system, [])
        rehearse(system)
        show_findings(system, notes)
        counts = {
            "model": len(system.models),
            "link": len(system.wiring.links),
            "scenario": len(system.scenarios),
            "year": len(system.study.coupling.calendar),
        }
    described = ", ".join(f"{count} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())
    typer.echo(f"No problems found: {described}.")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    source: Annotated[
        str,
        typer.Option("--from", metavar="NAME", help="A bundled study; 'minimal' is the least to fill in."),
    ] = "douro",
    workbook: Annotated[
        bool, typer.Option("--workbook", help="Write each model's tables as the sheets of one tables.xlsx.")
    ] = False,
) -> None:
    """Write an editable copy of a bundled study and its data."""
    from coupler.study.bundled import copy_bundled

    study = copy_bundled(source, folder, as_workbooks=workbook)
    typer.echo(f"Wrote {study} and its data. Edit them, then: coupler run {study}")


COMMANDS = (run, check, init)

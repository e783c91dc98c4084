"""The command `ensemble`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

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

_MOST_FAILURES_SHOWN = 5


def ensemble(
    study: StudyArgument,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Local processes.  [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler.")
    ] = None,
    changes: SetOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Run a study across models, climates and parameter samples."""
    with progress_bar() as progress:
        from coupler.ensemble.api import run_members

        file = load(study, changes)
        outcome = run_members(
            file,
            out or Path("results") / file.name,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            or_next_free=out is None,
            progress=progress,
        )
    show_notes(outcome.results)
    causes = outcome.results["failure"].values
    failed = [f"Member {member} failed: {cause}" for member, cause in enumerate(causes) if cause]
    for line in failed[:_MOST_FAILURES_SHOWN]:
        typer.echo(line, err=True)
    resumed = f", {outcome.resumed} of them resumed from an earlier run" if outcome.resumed else ""
    typer.echo(f"{len(causes) - len(failed)} of {len(causes)} members converged in every scenario{resumed}.")
    typer.echo(f"Open {outcome.folder / 'report.html'}; results.nc and summary.csv are beside it.")


COMMANDS = (ensemble,)

"""Arguments and displays that several commands share."""

from __future__ import annotations

import io
import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coupler.running.tuning import before_models

if TYPE_CHECKING:
    import xarray as xr

    from coupler.study.loading import StudyFile

INTERRUPTED = 130

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A YAML file, its folder, or a bundled name.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change one key of the study; null removes it. Repeatable."
    ),
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where results go.  [default: results/NAME]")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace other results in that folder.")]


def prepare_console(arguments: Sequence[str]) -> list[str]:
    """Lets any text be printed. Returns the arguments with a `~` expanded where the shell left it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    return [
        re.sub(r"^(--[\w-]+=)?~(?=[/\\]|$)", lambda at: f"{at[1] or ''}{Path.home()}", each)
        for each in arguments
    ]


def load(study: str, assignments: list[str] | None) -> StudyFile:
    from coupler.study.loading import load_study
    from coupler.study.overrides import parse_assignments

    before_models()
    return load_study(study, parse_assignments(assignments or ()))


def show_notes(results: xr.Dataset) -> None:
    for note in json.loads(results.attrs["notes"]):
        typer.echo(f"Note: {note}")


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int, str], None]]:
    """Yields a function of the work done, the work in all and a description. Ctrl-C ends with advice."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    try:
        with progress.Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal
        ) as bar:
            task = bar.add_task("reading and calibrating", total=None)
            yield lambda done, total, text: bar.update(task, completed=done, total=total, description=text)
    except KeyboardInterrupt as interruption:
        where = f" at {interruption}" if interruption.args else ""
        typer.echo(f"Interrupted{where}. Run the same command again to resume.", err=True)
        raise typer.Exit(INTERRUPTED) from None

"""The `coupler` command: its subcommands, those of plugins, and exit codes."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated

import typer

from coupler.cli import ensembles, listing, reports, serving, studies
from coupler.cli.common import prepare_console
from coupler.errors import CouplerError, InputError
from coupler.registry import import_object, registry


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"coupler {version('hydroecon-coupler')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Couple farm, economy and hydrology models. Start with: coupler run douro

    Exit codes: 0 done, 2 bad input, 3 not converged or infeasible.
    """


def _build(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    built_in = [
        command for module in (studies, reports, ensembles, serving, listing) for command in module.COMMANDS
    ]
    for command in built_in:
        app.command()(command)
    for name, offers in registry().offers["command"].items():
        if name in (command.__name__ for command in built_in):
            continue
        if arguments[:1] == [name]:
            reference, summary = registry().find("command", name)
            app.add_typer(import_object(reference, f"the command '{name}'"), name=name, help=summary)
        else:
            # Only its name and summary are needed, which spares the import.
            app.add_typer(typer.Typer(), name=name, help=next(iter(offers.values()))[1])
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = prepare_console(sys.argv[1:] if arguments is None else arguments)
    try:
        _build(arguments)(arguments, prog_name="coupler")
    except CouplerError as error:
        if os.environ.get("COUPLER_TRACEBACK"):
            traceback.print_exception(error)
        for line in error.problems if isinstance(error, InputError) else [str(error)]:
            typer.echo(f"Error: {line}", err=True)
        sys.exit(error.exit_code)

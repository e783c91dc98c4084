"""The `coupler` command: its subcommands, those of plugins, and exit codes."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Sequence
from copy import copy
from typing import Annotated

import typer

from coupler.cli import ensembles, listing, reports, serving, studies
from coupler.cli.common import prepare_console
from coupler.errors import CouplerError, InputError
from coupler.registry import import_object, registry, skip_malformed_packages
from coupler.running.tuning import take_over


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
    taken = [command.__name__ for command in built_in]
    groups = {"": app}
    # Sorted, so that a group comes before the commands that other plugins add to it.
    for name, offers in sorted(registry().offers["command"].items()):
        group, _, last = name.rpartition(" ")
        if name in taken or group in taken:
            continue
        if arguments[:1] == [group or name]:
            reference, summary = registry().find("command", name)
            offered = import_object(reference, f"the command '{name}'")
        else:
            # Only its name and summary are needed, which spares the import.
            offered, summary = typer.Typer(), next(iter(offers.values()))[1]
        if group not in groups:
            groups[group] = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
            app.add_typer(groups[group], name=group)
        if isinstance(offered, typer.Typer):
            # A plugin's own app is not ours to add to.
            groups[name] = copy(offered)
            groups[name].registered_commands = list(offered.registered_commands)
            groups[name].registered_groups = list(offered.registered_groups)
            groups[group].add_typer(groups[name], name=last, help=summary)
        else:
            groups[group].command(last, short_help=summary)(offered)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        take_over()
    arguments = prepare_console(sys.argv[1:] if arguments is None else arguments)
    registry()  # It names a malformed plugin, which it could not see afterwards.
    for name in skip_malformed_packages():
        typer.echo(
            f"Note: The package '{name}' has a malformed entry_points.txt. Install it again.",
            err=True,
        )
    try:
        _build(arguments)(arguments, prog_name="coupler")
    except CouplerError as error:
        if os.environ.get("COUPLER_TRACEBACK"):
            traceback.print_exception(error)
        for line in error.problems if isinstance(error, InputError) else [str(error)]:
            typer.echo(f"Error: {line}", err=True)
        sys.exit(error.exit_code)

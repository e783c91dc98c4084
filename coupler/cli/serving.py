"""The command `serve`."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

import typer

from coupler.cli.common import SetOption, StudyArgument


def serve(
    study: StudyArgument,
    assignments: SetOption = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 0,
    scenario: Annotated[str, typer.Option(help="The scenario that the inputs start from.")] = "baseline",
    strict_units: Annotated[
        bool, typer.Option("--strict-units", help="Leave the currency out of units, for UDUNITS.")
    ] = False,
) -> None:
    """Serve a study as one BMI model through grpc4bmi, on 127.0.0.1 only, until interrupted."""
    from coupler.embedding import CoupledBmi
    from coupler.embedding.server import serving
    from coupler.external.remote import require_grpc
    from coupler.study.bundled import find_study
    from coupler.study.overrides import parse_assignments

    require_grpc()
    model = CoupledBmi.create(
        study=find_study(study),
        overrides=parse_assignments(assignments or ()),
        scenario=scenario,
        strict_units=strict_units,
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt), serving(model, port) as address:
            for note in model.notes:
                typer.echo(f"Note: {note}", err=True)
            typer.echo(f"Serving {study} at {address}")
            while True:
                time.sleep(3600)
    finally:
        model.finalize()


COMMANDS: tuple[Callable[..., None], ...] = (serve,)

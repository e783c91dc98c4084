"""What `check` tells of a sound study: its notes, what nothing uses, and its data in totals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from coupler.coupling.system import System


def show_findings(system: System, ensemble_notes: Sequence[str]) -> None:
    from coupler.results.unused import unused_inputs
    from coupler.roles.understood import understood

    for note in dict.fromkeys([*ensemble_notes, *system.notes]):
        typer.echo(f"Note: {note}")
    benchmarks = {role: (driver.model, driver.benchmark) for role, driver in system.wiring.in_roles.items()}
    for title, lines in {"Not used": unused_inputs(system), "Understood": [*understood(benchmarks)]}.items():
        if lines:
            typer.echo("\n  ".join([f"{title}:", *lines]))

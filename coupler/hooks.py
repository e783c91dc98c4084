"""The pluggy hooks. A value may be the object itself or, to import it only when used, "module:name"."""

from __future__ import annotations

from collections.abc import Mapping

import pluggy

hookspec = pluggy.HookspecMarker("coupler")
hookimpl = pluggy.HookimplMarker("coupler")


@hookspec
def coupler_models() -> Mapping[str, object]:  # type: ignore[empty-body]
    """Subclasses of `coupler.Model`, by the name that a study gives as `plugin`."""


@hookspec
def coupler_protocols() -> Mapping[str, object]:  # type: ignore[empty-body]
    """Functions that add links to a `coupler.Wiring`, by their name in `coupling.protocols`."""


@hookspec
def coupler_sections() -> Mapping[str, object]:  # type: ignore[empty-body]
    """Instances of `coupler.ReportSection`, by the name of their anchor in the report."""


@hookspec
def coupler_commands() -> Mapping[str, tuple[object, str]]:  # type: ignore[empty-body]
    """Typer apps or functions, with a line of help each, by name. "calibrate mine" joins a group."""

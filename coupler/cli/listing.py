"""The commands that describe what is installed: `plugins` and `schema`."""

from __future__ import annotations

import inspect
from typing import Annotated

import typer

from coupler.errors import InputError
from coupler.registry import registry


def _describe(name: str) -> list[str]:
    from coupler.coupling.models import plugin_class
    from coupler.model.variables import Input

    model = plugin_class(name)
    summary = (inspect.getdoc(model) or "").partition("\n")[0]
    lines = [f"{name} ({model.role or 'no role'}): {summary}"]
    for variable in model.variables:
        dims = f"({', '.join(variable.dims)})" if variable.dims else ""
        unit = variable.unit.replace("{currency}", "currency")
        direction = "input " if isinstance(variable, Input) else "output"
        lines.append(
            f"  {direction}  {f'{variable.name}{dims} [{unit}]':<56} {variable.description}".rstrip()
        )
    for option, field in model.options_type.model_fields.items():
        plain = isinstance(field.default, str | int | float)
        shown = f"{option} = {field.default}" if plain else option
        lines.append(f"  option  {shown:<56} {field.description or ''}".rstrip())
    return lines


def plugins(name: Annotated[str | None, typer.Argument(help="One model; by default, all.")] = None) -> None:
    """List the models with their variables and options, and any plugin that failed to load."""
    from coupler.study.bundled import bundled_studies

    if name is not None:
        typer.echo("\n".join(_describe(name)))
        return
    found = registry()
    failures = [f"plugin '{plugin}': {reason}" for plugin, reason in found.failures.items()]
    for model, offers in sorted(found.offers["model"].items()):
        for each in [model] if len(offers) == 1 else [f"{plugin}/{model}" for plugin in offers]:
            try:
                typer.echo("\n".join(_describe(each)) + "\n")
            except InputError as error:
                failures.append(str(error))
    typer.echo(f"Protocols: {', '.join(found.offers['protocol'])}")
    typer.echo(f"Bundled studies: {', '.join(bundled_studies())}")
    for failure in failures:
        typer.echo(f"Failed to load: {failure}")


def schema() -> None:
    """Print the JSON Schema of study files, with the options of every installed model."""
    import json

    from coupler.study.json_schema import study_schema

    typer.echo(json.dumps(study_schema(), indent=1, ensure_ascii=False))


COMMANDS = (plugins, schema)

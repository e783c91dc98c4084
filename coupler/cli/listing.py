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


def _describe_role(name: str) -> list[str]:
    from coupler.roles import ROLES
    from coupler.roles.describing import rows_of

    lines = [f"The role {name} ({ROLES[name].title.lower()}) asks of a model:"]
    for row in rows_of(ROLES[name]):
        form = row.name + (f"({row.dims})" if row.dims else "") + (f" [{row.unit}]" if row.unit else "")
        lines += [f"  {row.kind:<10}  {form:<48} {row.meaning}", f"{'':<16}{row.wanted}"]
    return lines


def plugins(
    name: Annotated[str | None, typer.Argument(help="One model or role; by default, all.")] = None,
) -> None:
    """List the models and roles with their variables, and any plugin that failed to load."""
    from coupler.roles import ROLES
    from coupler.study.bundled import bundled_studies

    found = registry()
    if name is not None:
        is_role = name in ROLES and name not in found.offers["model"]
        typer.echo("\n".join(_describe_role(name) if is_role else _describe(name)))
        return
    failures = [f"plugin '{plugin}': {reason}" for plugin, reason in found.failures.items()]
    for model, offers in sorted(found.offers["model"].items()):
        for each in [model] if len(offers) == 1 else [f"{plugin}/{model}" for plugin in offers]:
            try:
                typer.echo("\n".join(_describe(each)) + "\n")
            except InputError as error:
                failures.append(str(error))
    for role in ROLES:
        typer.echo("\n".join(_describe_role(role)) + "\n")
    typer.echo(f"Report sections: {', '.join(found.offers['section'])}")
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

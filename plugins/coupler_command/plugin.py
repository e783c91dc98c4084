"""Registers the model that runs a program."""

from coupler import hookimpl


@hookimpl
def coupler_models() -> dict[str, str]:
    return {"command": "coupler_command.model:Command"}

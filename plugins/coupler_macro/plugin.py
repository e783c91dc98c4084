"""Registers the economy models and their commands."""

from coupler import hookimpl


@hookimpl
def coupler_models() -> dict[str, str]:
    return {
        "cge": "coupler_macro.cge.model:Cge",
        "io": "coupler_macro.io.model:InputOutput",
        "io_lp": "coupler_macro.io_lp.model:DroughtProgramme",
    }


@hookimpl
def coupler_commands() -> dict[str, tuple[str, str]]:
    return {
        "economy": ("coupler_macro.economy.cli:app", "Build a regional economy from a national table."),
        "io": ("coupler_macro.io.cli:app", "Analyse an input-output table."),
    }

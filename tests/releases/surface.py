"""What programs may rely on: commands and flags, public names and arguments, study keys, and models.

`python tests/releases/surface.py` prints it as JSON. Run on a release, that is the release's surface.json.
"""

import importlib
import inspect
import json

import typer

from coupler.cli.app import _build
from coupler.registry import registry
from coupler.study.json_schema import study_schema

BUILT_IN = ("coupler", "coupler_micro", "coupler_macro", "coupler_hydro", "coupler_command")
DOCUMENTED = (
    "coupler",
    "coupler.plots",
    "coupler.testing",
    "coupler_macro.io",
    "coupler_macro.io_lp",
    "coupler_macro.iotables",
)


def _built_in(kind):
    return [name for name, offers in registry().offers[kind].items() if set(offers) & set(BUILT_IN)]


def _flags(command, path):
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{path} argument {position}" for position, _ in enumerate(arguments))
    yield from (f"{path} {flag}" for each in command.params if each not in arguments for flag in each.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from _flags(inner, f"{path} {name}")


def _commands():
    for name in ("run", *_built_in("command")):
        yield from _flags(typer.main.get_command(_build([name])), "coupler")


def _arguments(function, path):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for position, each in enumerate(parameters):
        place = f" at {position}" if each.kind <= each.POSITIONAL_OR_KEYWORD else ""
        yield f"{path}({each.name}{place})"
        if each.default is not each.empty:
            yield f"{path}({each.name}) is optional"


def _names():
    for module in map(importlib.import_module, DOCUMENTED):
        for name in module.__all__:
            found, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            yield from _arguments(found, path)
            for parent in found.__mro__ if isinstance(found, type) else ():
                for member, value in vars(parent).items() if parent.__module__.startswith("coupler") else ():
                    if not member.startswith(("_", "model_")):
                        yield f"{path}.{member}"
                        yield from _arguments(value, f"{path}.{member}") if inspect.isfunction(value) else ()


def _keys(schema, definitions, path):
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        # A table's source is the same everywhere, and is listed under its class.
        yield from () if name == "TableSource" else _keys(definitions[name], definitions, path)
    yield from (f"{path} = {choice}" for choice in schema.get("enum", ()))
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from _keys(inner, definitions, f"{path}.{name}")
    for inner in (*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")):
        yield from _keys(inner, definitions, path) if isinstance(inner, dict) else ()


def _models():
    for name in _built_in("model"):
        model = registry().load("model", name)
        schema = model.options_type.model_json_schema()
        yield from _keys(schema, schema.get("$defs", {}), name)
        for each in model.variables:
            yield f"{name}: {type(each).__name__} {each.name}({', '.join(each.dims)}) [{each.unit}]"


def surface():
    study = study_schema()
    protocols = (f"protocol {name}" for name in _built_in("protocol"))
    return sorted({*_commands(), *_names(), *_keys(study, study["$defs"], "study"), *_models(), *protocols})


if __name__ == "__main__":
    print(json.dumps(surface(), indent=0))

"""The JSON Schema of study files, for editors that complete and check YAML."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from coupler.errors import InputError
from coupler.registry import registry
from coupler.study.schema import Study


def _options_by_plugin() -> dict[str, Any]:
    options = {}
    for name in sorted(registry().offers["model"]):
        try:
            options[name] = registry().load("model", name).options_type
        except (InputError, AttributeError):
            continue  # `coupler plugins` reports a plugin that is broken.
    return options


def study_schema() -> dict[str, Any]:
    options = _options_by_plugin()
    classes = dict.fromkeys([Study, *options.values()])
    references, schema = models_json_schema([(each, "validation") for each in classes])
    definitions = schema["$defs"]
    # A table may be given as just its file.
    definitions["TableSource"] = {"anyOf": [{"type": "string"}, definitions["TableSource"]]}
    rules = []
    for name, options_type in options.items():
        reference = references[options_type, "validation"]
        own = definitions[reference["$ref"].rpartition("/")[2]]["properties"]
        own |= {"plugin": {"type": "string"}, "own_process": {"type": "boolean"}}
        rules.append(
            {"if": {"properties": {"plugin": {"const": name}}, "required": ["plugin"]}, "then": reference}
        )
    definitions["ModelEntry"]["allOf"] = rules
    return {"$schema": GenerateJsonSchema.schema_dialect, **definitions.pop("Study"), "$defs": definitions}

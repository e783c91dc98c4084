"""Changes to a study given as dotted keys, such as `models.micro.plugin=pmp`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import pandas as pd

from coupler.documents import parse_yaml
from coupler.errors import InputError, suggest

# Below these keys ("*" is any), a key is itself `model.variable`.
_SECTIONS_OF_REFERENCES = (("inputs",), ("sweep",), ("scenarios", "*"))


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and key.strip() and text.strip()):
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, like coupling.method=aitken.")
        # A lone comma is a fair value for `decimal`, but not valid YAML.
        overrides[key.strip()] = text if text == "," else parse_yaml(text, f"--set {key}")[0]
    return overrides


def as_plain(value: Any) -> Any:
    """A copy that holds no arrays or tuples, and in which no two places share a dictionary or list."""
    if isinstance(value, pd.Series | pd.DataFrame | type):
        return value
    if isinstance(value, Mapping):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    if isinstance(value, PurePath):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts_in(item)


def _next_key(holder: Any, trail: tuple[str, ...], parts: list[str]) -> tuple[Any, int]:
    """The key in `holder` that `parts` begin with, and how many of them it takes up."""
    if isinstance(holder, list):
        if not (parts[0].isdecimal() and int(parts[0]) < len(holder)):
            raise InputError(f"'{'.'.join(trail)}' is a list. Index it from 0 to {len(holder) - 1}.")
        return int(parts[0]), 1
    existing = {str(key): key for key in holder}
    for count in range(len(parts), 0, -1):
        if (name := ".".join(parts[:count])) in existing:
            return existing[name], count
    for section in _SECTIONS_OF_REFERENCES:
        if len(section) == len(trail) and all(
            want in ("*", got) for want, got in zip(section, trail, strict=True)
        ):
            return ".".join(parts[:2]), 2
    return parts[0], 1


def apply_override(content: dict[str, Any], dotted: str, value: Any) -> tuple[str, ...]:
    """Sets one key in place, or removes it if `value` is None. Returns the keys that lead to it."""
    holder: Any = content
    parts = dotted.split(".")
    trail: tuple[str, ...] = ()
    while True:
        key, count = _next_key(holder, trail, parts)
        trail, parts = (*trail, str(key)), parts[count:]
        absent = isinstance(holder, dict) and key not in holder
        if absent and value is None:
            raise InputError(f"the study has no '{key}' to remove. {suggest(key, holder)}")
        if not parts:
            break
        if absent or holder[key] is None:
            holder[key] = {}
        elif not isinstance(holder[key], dict | list):
            raise InputError(f"'{'.'.join(trail)}' is one value. Set it as '{{{parts[0]}: ...}}'.")
        holder = holder[key]
    if value is None:
        del holder[key]
    else:
        holder[key] = value
    return trail

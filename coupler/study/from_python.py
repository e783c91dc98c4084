"""What only Python can put in a study: a DataFrame as table, a Series as setting, a class as model."""

from __future__ import annotations

import hashlib
import pkgutil
import re
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from coupler.documents import Keys
from coupler.errors import InputError
from coupler.files import write_atomically
from coupler.study.settings import ANY_DIMENSION

GIVEN_CLASSES = "coupler_given_classes"
# Where a study holds settings ("*" is any key).
_SETTINGS = (("inputs", "*"), ("scenarios", "*", "*"), ("ensemble", "climates", "*", "*"))
_AMOUNTS = ("value", "path", "times", "plus")


def _reference_to(given: Any) -> str:
    """The import path of a class from Python. One that lies in no module gets a name of its own."""
    module, name = given.__module__, getattr(given, "__qualname__", "")
    with suppress(ValueError, AttributeError, ImportError):
        if module != "__main__" and pkgutil.resolve_name(f"{module}:{name}") is given:
            return f"{module}:{name}"
    known = vars(sys.modules.setdefault(GIVEN_CLASSES, ModuleType(GIVEN_CLASSES)))
    # No file tells of an edit to it, so results are never resumed with a class that was defined anew.
    name = next(
        (key for key, value in known.items() if value is given), f"{given.__name__}_{uuid.uuid4().hex[:8]}"
    )
    known[name] = given
    return f"{GIVEN_CLASSES}:{name}"


def _as_file(frame: pd.DataFrame, keys: Keys) -> str:
    """As a file it is read, hashed and sent to workers like any table. Its path follows from its content."""
    text = frame.to_csv(index=any(frame.index.names), lineterminator="\n").encode()
    digest = hashlib.sha256(str(Path("~").expanduser()).encode() + text).hexdigest()
    name = re.sub(r"[^\w.]", "_", str(keys[-2] if keys[-1] == "file" else keys[-1]))
    folder = Path(tempfile.gettempdir(), f"coupler-{digest[:24]}")
    folder.mkdir(mode=0o700, exist_ok=True)
    with write_atomically(folder / f"{name}.csv") as scratch:
        scratch.write_bytes(text)
    return str(folder / f"{name}.csv")


def _by_label(setting: dict[str, Any], key: str, keys: Keys) -> list[dict[str, Any]]:
    """A setting for each label. An index called `year`, or given as a `path`, makes a path."""
    amounts, rest = setting[key], {name: value for name, value in setting.items() if name != key}
    if isinstance(amounts, pd.DataFrame):
        amounts = amounts.stack(future_stack=True)
    names, place = list(amounts.index.names), ".".join(map(str, keys))
    if key == "path" and names == [None]:
        names = ["year"]
    if amounts.isna().any() or amounts.index.has_duplicates:
        raise InputError(f"{place}: the Series has a gap or a repeated label. Drop it, or give it one value.")
    if names.count(None) > 1:
        raise InputError(f"{place}: name the index's levels after the dimensions, as with rename_axis.")
    grouped: dict[tuple[tuple[str, str], ...], dict[Any, Any]] = {}
    for labels, amount in zip(amounts.index.tolist(), amounts.tolist(), strict=True):
        where = dict(zip(names, labels if len(names) > 1 else [labels], strict=True))
        year = where.pop("year", None)
        grouped.setdefault(tuple((name or ANY_DIMENSION, str(label)) for name, label in where.items()), {})[
            year
        ] = amount
    if key in ("value", "path"):
        key = "path" if "year" in names else "value"
    return [
        rest | {key: by_year.get(None, by_year), "where": rest.get("where", {}) | dict(where)}
        for where, by_year in grouped.items()
    ]


def _settings(given: Any, keys: Keys) -> Any:
    if isinstance(given, pd.Series | pd.DataFrame):
        given = {"value": given}
    if not isinstance(given, dict | list):
        return given
    settings: list[Any] = []
    for setting in given if isinstance(given, list) else [given]:
        labelled = [
            key
            for key in _AMOUNTS
            if isinstance(setting, dict) and isinstance(setting.get(key), pd.Series | pd.DataFrame)
        ]
        settings += _by_label(setting, labelled[0], keys) if labelled else [setting]
    return settings[0] if isinstance(given, dict) and len(settings) == 1 else settings


def as_written(value: Any, keys: Keys = ()) -> Any:
    """The study as a file could hold it."""
    if any(
        len(each) == len(keys) and all(want in ("*", key) for want, key in zip(each, keys, strict=True))
        for each in _SETTINGS
    ):
        value = _settings(value, keys)
    if isinstance(value, dict):
        return {key: as_written(item, (*keys, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [as_written(item, (*keys, number)) for number, item in enumerate(value)]
    if isinstance(value, pd.DataFrame):
        return _as_file(value, keys)
    if callable(value) and keys[-1:] == ("bmi",):
        return _reference_to(value)
    return value.tolist() if isinstance(value, pd.Series) else value

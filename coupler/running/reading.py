"""A study as a plugin's command needs it, with no model started."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from coupler.coupling.models import class_and_options
from coupler.errors import InputError
from coupler.model.base import Model
from coupler.model.options import Options
from coupler.study.loading import load_study
from coupler.study.overrides import parse_assignments
from coupler.study.schema import MODEL_SOURCES


def read_study(
    study: str | Path, overrides: Mapping[str, Any] | Sequence[str] | None = None
) -> tuple[dict[str, Any], dict[str, tuple[type[Model[Any]], Options]]]:
    """The study's keys with absolute paths, fit to be saved elsewhere, and each model's class and options.

    `overrides` may also be KEY=VALUE texts, as a plugin's command gets them.
    """
    file = load_study(
        study, overrides if isinstance(overrides, Mapping) else parse_assignments(overrides or ())
    )
    if file.problems:
        raise InputError(*file.problems)
    as_given: dict[str, Any] = {"mode": "json", "by_alias": True, "exclude_unset": True}
    content = file.study.model_dump(**as_given)
    models = {name: class_and_options(file, name) for name in file.study.models}
    for name, (_, options) in models.items():
        entry, resolved = content["models"][name], options.model_dump(**as_given)
        content["models"][name] = {
            key: value if key in MODEL_SOURCES else resolved.get(key, value) for key, value in entry.items()
        }
    return content, models

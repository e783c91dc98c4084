"""A model that a study names by import path."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from pydantic import ConfigDict, Field

from coupler.documents import read_yaml, validate
from coupler.errors import InputError
from coupler.external.importing import import_class
from coupler.model.base import Model
from coupler.model.options import Options
from coupler.paths import DataPath, PathContext


class ImportedOptions(Options):
    model_config = ConfigDict(extra="allow")

    bmi: str
    config: DataPath | None = None
    folder: DataPath = Field(Path(), validate_default=True)
    dynamic: bool = False
    first_year: int | None = None


class ImportedModel(Model[ImportedOptions]):
    options_type = ImportedOptions

    def start(self, options: Any) -> None:
        self.options = options
        found = import_class(options.bmi, options.folder)
        if not issubclass(found, Model):
            raise InputError(f"'{options.bmi}' is not a coupler.Model.")
        fields = found.options_type.model_fields
        given = options.model_dump(exclude_unset=True, exclude={"bmi", "config", "folder"})
        given = {k: v for k, v in given.items() if k in fields or k not in ("dynamic", "first_year")}
        content = (read_yaml(options.config) if options.config else {}) | given
        self._inner = inner = found()
        inner.start(validate(found.options_type, content, options.bmi, context=PathContext(options.folder)))
        for name in ("role", "variables", "values", "labels", "coordinates", "coordinate_units", "notes"):
            setattr(self, name, getattr(inner, name))

    def step(self) -> None:
        self._inner.update()

    def cold_start(self) -> None:
        self._inner.cold_start()

    def save_state(self) -> dict[str, NDArray[Any]]:
        return self._inner.save_state()

    def restore_state(self, saved: Mapping[str, NDArray[Any]]) -> None:
        self._inner.restore_state(saved)
        self.time = self._inner.time

    def finalize(self) -> None:
        self._inner.finalize()

"""A study's farm model with its panel, before and after a fit, and the study that carries the result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, cast

import pandas as pd

from coupler import InputError, Model, Table, read_study
from coupler_micro.farms import schemas
from coupler_micro.farms.data import assemble_farms
from coupler_micro.farms.model import FarmModel
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.reading import in_years, read_tables, require_years
from coupler_micro.farms.response import signature, with_response
from coupler_micro.panel import saving
from coupler_micro.panel.data import Panel, assemble_panel
from coupler_micro.panel.fitting import Fit

_SAMPLES = 32


class _Reader(Model[FarmOptions]):
    """Finds and checks a farm model's tables as the model would, and calibrates nothing."""

    def setup(self) -> None:
        self.tables = read_tables(self)

    def step(self) -> None:
        """It has no years to run."""


@dataclass(frozen=True)
class FarmStudy:
    """`content` is the study's file, in which the farm model is called `name`."""

    content: dict[str, Any]
    name: str
    model_class: type[FarmModel[Any]]
    options: FarmOptions
    panel: Panel
    files: tuple[Path, ...]

    @classmethod
    def read(cls, study: str, assignments: Sequence[str], note: Callable[[str], None]) -> Self:
        content, models = read_study(study, assignments)
        name = next((name for name, (kind, _) in models.items() if issubclass(kind, FarmModel)), None)
        if name is None:
            raise InputError(f"{study}: it has no farm model that reads a panel. Use ces, pmp, pmaup or lp.")
        model_class, options = cast(tuple[type[FarmModel[Any]], FarmOptions], models[name])
        if options.draw is not None:
            raise InputError(f"models.{name}.draw: a single draw is neither fitted nor tested. Remove it.")
        reader = _Reader()
        reader.start(options)
        for message in reader.notes:
            note(message)
        sources = [*(reader.table_source(schema.name) for schema in schemas.ALL), *options.backtests]
        files = [
            Path(study),
            Path(study) / saving.STUDY,
            *(each.file for each in sources if each and each.file),
        ]
        return cls(content, name, model_class, options, assemble_panel(reader.tables, note), tuple(files))

    @property
    def testing_options(self) -> FarmOptions:
        return self.options.model_copy(update={"benchmark_years": (), "backtests": ()})

    @property
    def signature(self) -> str:
        return signature(self.options, self.panel.tables.get("crops"))

    def require(self, flag: str, years: Sequence[int], *, budgets: bool) -> None:
        """Finds the faults of these years while their rows still have their places in the file."""
        tables = self.panel.tables
        require_years(tables["activities"], years, flag)
        if budgets:
            rows = in_years(tables["activities"], years)
            assemble_farms(rows, tables.get("agents"), tables.get("crops"), self.options, lambda _: None)

    def fitted(self, found: Fit, years: Sequence[int]) -> Self:
        """With the fitted response, which `content` finds in the files of `saving.write_fit`."""
        crops = self.panel.tables.get("crops") or Table(
            "crops", pd.DataFrame({"crop": self.panel.crops, "permanent": False}), {}
        )
        options, frame = with_response(found.response, self.options, crops.frame.set_index("crop"))
        tables = dict(
            self.panel.tables, crops=replace(crops, frame=frame.reset_index().set_axis(crops.frame.index))
        )
        content = deepcopy(self.content)
        entry = content["models"][self.name]
        entry.pop("backtests", None)
        entry |= {name: value for (name, crop), value in found.response.items() if not crop}
        entry["fitted_years"] = list(years)
        entry["tables"] = entry.get("tables", {}) | {"crops": saving.CROPS, "draws": saving.DRAWS}
        if ensemble := content.get("ensemble"):
            # The fitted response is this model's alone.
            ensemble.get("models", {}).pop(self.name, None)
        if self.options.backtests and signature(options, tables["crops"]) == self.signature:
            entry["backtests"] = self.content["models"][self.name]["backtests"]
        return replace(self, content=content, options=options, panel=replace(self.panel, tables=tables))

    def citing_scores(self) -> Self:
        content = deepcopy(self.content)
        entry = content["models"][self.name]
        entry["backtests"] = [*entry.get("backtests", []), saving.SCORES]
        return replace(self, content=content)

    def ensemble(self) -> dict[str, Any]:
        """The study, sampling the fit's draws beside whatever else it varies."""
        content = deepcopy(self.content)
        ensemble = content.setdefault("ensemble", {"sampling": {"size": _SAMPLES}})
        ensemble.setdefault("parameters", {})[f"models.{self.name}.draw"] = {"between": [0, 1]}
        return content

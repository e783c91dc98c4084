"""Couple farm, economy and hydrology models. Only `__all__`, `plots` and `testing` are public."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coupler.correspondence import Correspondence
    from coupler.coupling.link import Link
    from coupler.coupling.wiring import Wiring
    from coupler.embedding import CoupledBmi
    from coupler.ensemble.api import run_ensemble
    from coupler.errors import InputError, SolveError, listing, suggest
    from coupler.external.forcing import Forcing, ForcingOptions
    from coupler.external.source import BmiSource
    from coupler.files import claim_folder, read_file, record_file, write_atomically
    from coupler.hooks import hookimpl
    from coupler.model.base import Model
    from coupler.model.options import Options
    from coupler.model.variables import Input, Output
    from coupler.paths import DataPath
    from coupler.report.sections import ReportSection
    from coupler.roles import role_variables
    from coupler.running.api import baseline_models, run
    from coupler.running.loaded import load
    from coupler.running.reading import read_study
    from coupler.tables.cells import read_cells, sheet_names
    from coupler.tables.grid import Cells
    from coupler.tables.labels import as_inert_text, folded
    from coupler.tables.numbers import NumberReader
    from coupler.tables.reader import read_table
    from coupler.tables.schema import Column, Schema, TableSource
    from coupler.tables.table import Table
    from coupler.tables.writing import write_table
    from coupler.units import conversion_factor

__version__ = "0.2.0"

__all__ = [
    "BmiSource",
    "Cells",
    "Column",
    "Correspondence",
    "CoupledBmi",
    "DataPath",
    "Forcing",
    "ForcingOptions",
    "Input",
    "InputError",
    "Link",
    "Model",
    "NumberReader",
    "Options",
    "Output",
    "ReportSection",
    "Schema",
    "SolveError",
    "Table",
    "TableSource",
    "Wiring",
    "as_inert_text",
    "baseline_models",
    "claim_folder",
    "conversion_factor",
    "folded",
    "hookimpl",
    "listing",
    "load",
    "read_cells",
    "read_file",
    "read_study",
    "read_table",
    "record_file",
    "role_variables",
    "run",
    "run_ensemble",
    "sheet_names",
    "suggest",
    "write_atomically",
    "write_table",
]

# Names load on first use, so that the command line starts without numpy, pandas or xarray.
_NAMES_BY_MODULE = {
    "correspondence": ("Correspondence",),
    "coupling.link": ("Link",),
    "coupling.wiring": ("Wiring",),
    "embedding": ("CoupledBmi",),
    "ensemble.api": ("run_ensemble",),
    "errors": ("InputError", "SolveError", "listing", "suggest"),
    "external.forcing": ("Forcing", "ForcingOptions"),
    "external.source": ("BmiSource",),
    "running.loaded": ("load",),
    "files": ("claim_folder", "read_file", "record_file", "write_atomically"),
    "hooks": ("hookimpl",),
    "model.base": ("Model",),
    "model.options": ("Options",),
    "model.variables": ("Input", "Output"),
    "paths": ("DataPath",),
    "report.sections": ("ReportSection",),
    "roles": ("role_variables",),
    "running.api": ("baseline_models", "run"),
    "running.reading": ("read_study",),
    "tables.cells": ("read_cells", "sheet_names"),
    "tables.grid": ("Cells",),
    "tables.labels": ("as_inert_text", "folded"),
    "tables.numbers": ("NumberReader",),
    "tables.reader": ("read_table",),
    "tables.schema": ("Column", "Schema", "TableSource"),
    "tables.table": ("Table",),
    "tables.writing": ("write_table",),
    "units": ("conversion_factor",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("plots", "testing"):
            return import_module(f"coupler.{name}")
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(f"coupler.{module}"), name))
        raise AttributeError(f"module 'coupler' has no attribute '{name}'")

    # bmi-tester looks its class up in the module's dictionary, which bypasses __getattr__.
    if "bmi_tester" in sys.modules:
        __getattr__("CoupledBmi")


def __dir__() -> list[str]:
    return __all__

"""From a folder of GTAP version 7 files, as HAR or long tables, to a checked database."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coupler import InputError, Schema, TableSource
from coupler_macro.gtap.database import (
    DIMENSIONS,
    ELASTICITIES,
    FACTOR_KINDS,
    FLOWS,
    MOBILITIES,
    Array,
    Database,
)
from coupler_macro.gtap.har import HarFile
from coupler_macro.gtap.long_csv import SETS, VALUES, LongTable

Headers = HarFile | LongTable
Sets = dict[str, list[str]]

SET_HEADERS = {"regions": "reg", "sectors": "comm", "factors": "endw", "margins": "marg"}
# Six times the largest array of the full GTAP 11 database.
MOST_CELLS = 30_000_000

_HAR_FILES = {"basedata": "basedata.har", "parameters": "default.prm", "sets": "sets.har"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
# What the standard model assumes where a file is silent. Population matters only by its changes.
_DEFAULTS = {"esbt": 0.0, "esbc": 0.0, "esbi": 0.0, "esbg": 1.0, "esbs": 1.0, "pop": 1.0}
_KIND_BY_NAME = {
    "land": r"land",
    "capital": r"capital|^cap$",
    "labour": r"labou?r|lab$|^(tech_aspros|clerks|service_shop|off_mgr_pros|ag_othlowsk)$",
    "resource": r"^nat.*res|resource",
}


def read_database(
    folder: Path,
    factor_kinds: Mapping[str, str] | None = None,
    table_source: Callable[[str], TableSource | None] | None = None,
) -> Database:
    """Reads `basedata`, `parameters` and `sets`, each from its HAR file or else from its table.

    `table_source` may name another file for a table, or say how to read it, as `Model.table_source` does.
    """
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Name the folder that holds the GTAP files.")
    files = {path.name.lower(): path for path in folder.iterdir()}

    def part(name: str, schema: Schema) -> Headers:
        if table_source is not None and (source := table_source(name)) is not None:
            return LongTable(source, schema)
        if _HAR_FILES[name] in files:
            return HarFile(files[_HAR_FILES[name]])
        for suffix in _TABLE_SUFFIXES:
            if name + suffix in files:
                return LongTable(files[name + suffix], schema)
        raise InputError(f"{folder}: there is neither {_HAR_FILES[name]} nor {name}.csv. Add one.")

    database = assemble(
        part("basedata", VALUES), part("parameters", VALUES), part("sets", SETS), factor_kinds
    )
    database.check_balance(str(folder))
    return database


def assemble(
    flows: Headers, parameters: Headers, set_file: Headers, factor_kinds: Mapping[str, str] | None = None
) -> Database:
    """The database that three open files describe, not yet checked for balance."""
    sets = _read_sets(set_file)
    arrays: dict[str, Any] = {name: _read_array(flows, name, sets) for name in FLOWS}
    arrays |= {name: _read_array(parameters, name, sets) for name in ELASTICITIES}
    mobility = _read_mobility(parameters, set_file, sets["factors"])
    kinds = _factor_kinds(set_file, sets["factors"], mobility, factor_kinds or {})
    rdlt = float(parameters.array("rdlt", [])) if "rdlt" in parameters else 1.0
    if rdlt not in (0.0, 1.0):
        raise InputError(f"{parameters.path}: RDLT is {rdlt:g}. Give 0 or 1.")
    return Database.from_arrays(**sets, factor_kinds=kinds, mobility=mobility, rdlt=bool(rdlt), **arrays)


def _missing(file: Headers, name: str) -> InputError:
    return InputError(
        f"{file.path}: there is no header {name.upper()}. Add it; files in the layout of GTAP version 6 "
        "must first be converted to version 7."
    )


def _read_sets(file: Headers) -> Sets:
    sets = {name: file.labels(header) if header in file else [] for name, header in SET_HEADERS.items()}
    for name, labels in sets.items():
        if not labels and name != "margins":
            raise _missing(file, SET_HEADERS[name])
        if len({label.lower() for label in labels}) < len(labels):
            raise InputError(
                f"{file.path}: a label of {SET_HEADERS[name].upper()} appears twice. Remove one."
            )
    if max(math.prod(len(sets[name]) for name in names) for names in DIMENSIONS.values()) > MOST_CELLS:
        raise InputError(
            f"{file.path}: these sets give arrays of over {MOST_CELLS:,} values. Aggregate first."
        )
    if "acts" in file and sorted(file.labels("acts")) != sorted(sets["sectors"]):
        raise InputError(
            f"{file.path}: the activities (ACTS) differ from the commodities (COMM). Use an aggregation in "
            "which each activity makes the one commodity of its name."
        )
    return sets


def _read_array(file: Headers, name: str, sets: Sets) -> Array | float:
    axes = [sets[set_name] for set_name in DIMENSIONS[name]]
    if not all(axes):
        return 0.0
    if name not in file:
        if name in _DEFAULTS:
            return _DEFAULTS[name]
        raise _missing(file, name)
    if name in ("makb", "maks"):
        return _diagonal(file, name, file.array(name, [axes[0], *axes]), sets)
    if name in FLOWS:
        return file.array(name, axes)
    # A gap in the elasticities must not pass for zero; the database's checks name its place.
    if name == "esbm":
        values = file.array(name, axes, axes[:2], absent=np.nan)
        return values if values.ndim == 3 else values[:, None, :]
    return file.array(name, axes, absent=np.nan)


def _diagonal(file: Headers, name: str, make: Array, sets: Sets) -> Array:
    sectors = sets["sectors"]
    for commodity, activity, region in np.argwhere(make):
        if commodity != activity:
            raise InputError(
                f"{file.path}: in {name.upper()}, {sectors[activity]} in {sets['regions'][region]} also "
                f"makes {sectors[commodity]}. Use an aggregation in which each activity makes one commodity."
            )
    return np.einsum("ccr->cr", make)


def _read_mobility(parameters: Headers, set_file: Headers, factors: list[str]) -> list[str]:
    if "eflg" in parameters:
        file, flags = parameters, parameters.array("eflg", [factors, MOBILITIES]) != 0
    else:
        members = [set_file.labels(name) if name in set_file else [] for name in ("endm", "ends", "endf")]
        file, flags = set_file, np.array([[factor in labels for labels in members] for factor in factors])
    for factor, own in zip(factors, flags, strict=True):
        if own.sum() != 1:
            raise InputError(
                f"{file.path}: the mobility of '{factor}' is unclear. In the parameter EFLG, give it a 1 "
                f"for exactly one of {', '.join(MOBILITIES)}."
            )
    return [MOBILITIES[position] for position in flags.argmax(1)]


def _factor_kinds(
    file: Headers, factors: list[str], mobility: list[str], given: Mapping[str, str]
) -> list[str]:
    """From the options, else from sets named after the kinds, else from the factor's name."""
    stated = {factor: kind for kind in FACTOR_KINDS if kind in file for factor in file.labels(kind)}
    stated |= given
    for factor in stated.keys() - set(factors):
        raise InputError(f"{file.path}: '{factor}' is not a factor. Use one of: {', '.join(factors)}.")
    kinds = []
    for factor, moves in zip(factors, mobility, strict=True):
        named = (kind for kind, pattern in _KIND_BY_NAME.items() if re.search(pattern, factor.lower()))
        kind = stated.get(factor) or next(named, "resource" if moves == "fixed" else None)
        if kind is None:
            raise InputError(
                f"{file.path}: the name of the factor '{factor}' does not tell its kind. Set "
                f"'factor_kinds: {{{factor}: ...}}' to one of {', '.join(FACTOR_KINDS)}."
            )
        kinds.append(kind)
    return kinds

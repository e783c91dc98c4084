"""From a folder of GTAP files, as HAR or long tables, to a checked database."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coupler import InputError, Schema, TableSource
from coupler_macro.gtap import version6, version7
from coupler_macro.gtap.database import DIMENSIONS, FACTOR_KINDS, MOBILITIES, Database
from coupler_macro.gtap.har import HarFile
from coupler_macro.gtap.headers import Headers, Sets, missing
from coupler_macro.gtap.long_csv import SETS, VALUES, LongTable

SET_HEADERS = {"regions": "reg", "sectors": "comm", "factors": "endw", "margins": "marg"}
# Six times the largest array of the full GTAP 11 database.
MOST_CELLS = 30_000_000

_OLDER_SET_HEADERS = {
    "reg": ("h1",),
    "comm": ("h2", "trad_comm"),
    "endw": ("h6", "endw_comm"),
    "marg": ("marg_comm",),
}
_HAR_FILES = {"basedata": "basedata.har", "parameters": "default.prm", "sets": "sets.har"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_KIND_BY_NAME = {
    "land": r"land|^lnd|^aez_?\d",
    "capital": r"capital|^cap$",
    "labour": r"labou?r|lab$|^(tech_aspros|clerks|service_shop|off_mgr_pros|ag_othlowsk)$",
    "resource": r"^nat.*res|resource",
}


def read_database(
    folder: Path,
    factor_kinds: Mapping[str, str] | None = None,
    table_source: Callable[[str], TableSource | None] | None = None,
    note: Callable[[str], None] = lambda text: None,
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

    flows = part("basedata", VALUES)
    database = assemble(flows, part("parameters", VALUES), part("sets", SETS), factor_kinds, note)
    names = " (under the header names of version 7)" if version6.is_version_6(flows) else ""
    database.check_balance(f"{folder}{names}")
    return database


def assemble(
    flows: Headers,
    parameters: Headers,
    set_file: Headers,
    factor_kinds: Mapping[str, str] | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> Database:
    """The database that three open files describe, not yet checked for balance."""
    sets, is_older = _read_sets(set_file), version6.is_version_6(flows)
    fields: dict[str, Any] = {name: sets[name] for name in SET_HEADERS}
    if is_older:
        fields |= version6.read_arrays(flows, parameters, set_file, sets)
    else:
        fields |= version7.read_arrays(flows, parameters, set_file, sets, note)
    mobility = _read_mobility(parameters, set_file, sets["factors"])
    kinds = _factor_kinds(set_file, sets["factors"], mobility, factor_kinds or {})
    rdlt = float(parameters.array("rdlt", [])) if "rdlt" in parameters else 1.0
    if rdlt not in (0.0, 1.0):
        raise InputError(f"{parameters.path}: RDLT is {rdlt:g}. Give 0 or 1.")
    database = Database.from_arrays(**fields, factor_kinds=kinds, mobility=mobility, rdlt=bool(rdlt))
    return version6.with_output(database, note) if is_older else database


def _read_sets(file: Headers) -> Sets:
    """The `sectors` are the commodities."""
    sets = {}
    for name, header in (SET_HEADERS | {"activities": "acts"}).items():
        found = next((each for each in (header, *_OLDER_SET_HEADERS.get(header, ())) if each in file), None)
        labels = sets[name] = [] if found is None else file.labels(found)
        if not labels and name not in ("margins", "activities"):
            raise missing(file, header)
        if len({label.lower() for label in labels}) < len(labels):
            raise InputError(f"{file.path}: a label of {str(found).upper()} appears twice. Remove one.")
    sets["activities"] = sets["activities"] or sets["sectors"]
    sizes = {name: len(labels) for name, labels in sets.items()}
    sizes["sectors"] = max(sizes["sectors"], sizes["activities"])
    if max(math.prod(sizes[name] for name in names) for names in DIMENSIONS.values()) > MOST_CELLS:
        raise InputError(
            f"{file.path}: these sets give arrays of over {MOST_CELLS:,} values. Aggregate first."
        )
    return sets


def _read_mobility(parameters: Headers, set_file: Headers, factors: list[str]) -> list[str]:
    if "eflg" in parameters:
        file, flags = parameters, parameters.array("eflg", [factors, MOBILITIES]) != 0
    elif "slug" in parameters:
        sluggish = parameters.array("slug", [factors], absent=np.nan)
        file, flags = parameters, np.column_stack([sluggish == 0, sluggish > 0, np.zeros(len(factors))])
    else:
        members = [set_file.labels(name) if name in set_file else [] for name in ("endm", "ends", "endf")]
        file, flags = set_file, np.array([[factor in labels for labels in members] for factor in factors])
    for factor, own in zip(factors, flags, strict=True):
        if own.sum() != 1:
            raise InputError(
                f"{file.path}: the mobility of '{factor}' is unclear. In the parameter EFLG, give it a 1 "
                f"for exactly one of {', '.join(MOBILITIES)}; or in SLUG, 1 if it is sluggish and else 0."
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

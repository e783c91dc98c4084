"""What results record about how they were made, as JSON in the dataset's attributes."""

from __future__ import annotations

import hashlib
import json
import platform
from collections.abc import Collection, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from coupler.coupling.system import System
from coupler.errors import InputError
from coupler.model.folder import ORIGINS
from coupler.registry import Registry, registry
from coupler.results.code import code_hash, packages_of
from coupler.results.unused import unused_inputs
from coupler.tables.cells import sheet_called
from coupler.tables.reader import read_table
from coupler.tables.schema import Column, Schema

FORMAT_VERSION = 1
DISTRIBUTION = "hydroecon-coupler"

_LIBRARIES = (DISTRIBUTION, "numpy", "scipy", "numba", "pandas", "xarray", "pint", "pyomo", "highspy")
_ORIGINS = Schema(
    "origins", tuple(Column(name, "label", gaps=True) for name in ("table", "input", "status", "source"))
)


def package_versions() -> dict[str, str]:
    return _versions(registry())


@cache
def _versions(found: Registry) -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in dict.fromkeys([*_LIBRARIES, *found.distributions]):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def resolved_study(system: System) -> dict[str, Any]:
    """The study with every default filled in and every path made absolute. It runs as it is."""
    study = system.study.model_dump(mode="json", by_alias=True, exclude_none=True)
    for name, driver in system.models.items():
        source = system.study.models[name].model_dump(include={"plugin", "own_process"}, exclude_none=True)
        study["models"][name] = source | driver.model.options.model_dump(
            mode="json", by_alias=True, exclude_none=True
        )
    return study


def fingerprint(system: System) -> str:
    """Equal for two runs only if their study, input files, code and package versions are."""
    code = [code_hash(package) for package in packages_of(system)]
    parts = [resolved_study(system), sorted(system.hashes.values()), package_versions(), code]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _listed(folder: Path, books: Mapping[Path, Collection[str]] | None = None) -> list[dict[str, str]]:
    """From origins.csv, or else from that sheet of a workbook that was read. `books` gives their sheets."""
    path = folder / f"{ORIGINS}.csv"
    holders = [path] if path.is_file() else []
    holders += [
        book
        for book, sheets in (books or {}).items()
        if folder in (book, book.parent) and sheet_called(ORIGINS, list(sheets))
    ]
    rows = read_table(holders[0], _ORIGINS).frame.to_dict("records") if holders else []
    return [row | {"status": row["status"].lower()} for row in rows]


def _listed_for(table: str, folder: Path) -> list[dict[str, str]]:
    """Outside a data folder, a file called origins.csv may be about something else."""
    try:
        return [row for row in _listed(folder) if row["table"].partition(".")[0] == table]
    except InputError:
        return []


def _origins(
    owner: str,
    files: Collection[Path],
    folder: Path | None = None,
    books: Mapping[Path, Collection[str]] | None = None,
) -> list[dict[str, str]]:
    """The rows of the data folder's origins table, then those for each file that came from elsewhere."""
    inside = [path for path in files if folder is not None and path.is_relative_to(folder)]
    rows = []
    if folder is not None and (listed := _listed(folder, books)):
        unread = {path.stem for path in folder.rglob("*") if path.is_file()} - {path.stem for path in inside}
        rows = [row for row in listed if row["table"].partition(".")[0] not in unread]
    for path in (path for path in files if path not in inside):
        supplied = {"table": path.name, "input": "", "status": "supplied", "source": str(path)}
        rows += _listed_for(path.stem, path.parent) or [supplied]
    return [{"model": owner, **row} for row in rows]


def _all_origins(system: System) -> list[dict[str, str]]:
    rows = [{"model": "Study", **row} for row in _listed_for("study", system.file.paths.folder)]
    for name, driver in system.models.items():
        folder = driver.model.options.data
        rows += _origins(name, driver.hashes, folder.resolve() if folder else None, driver.hashes.sheets)
    return rows + _origins(
        "Maps", [source.file for dim, source in system.study.report.maps.items() if dim in system.maps]
    )


def attributes(system: System, failures: list[str]) -> dict[str, Any]:
    study = system.study
    links = [
        {"name": link.name, "from": link.source, "to": link.target, "feedback": link in system.feedback}
        for link in system.wiring.links
        if link in system.feedback or link in system.forward or link.timing != "year"
    ]
    recorded = {
        "study": resolved_study(system),
        "package_versions": package_versions(),
        "input_hashes": {str(path): digest for path, digest in sorted(system.hashes.items())},
        "links": links,
        "origins": _all_origins(system),
        "maps": system.maps,
        "observations": system.observed,
        "notes": system.notes,
        "unused": unused_inputs(system),
        "failures": failures,
    }
    return {
        "Conventions": "CF-1.11",
        "title": study.title or system.file.name,
        "source": f"{DISTRIBUTION} {package_versions().get(DISTRIBUTION, '')}",
        "history": f"coupler run {system.file.name}",
        "format_version": FORMAT_VERSION,
        "fingerprint": fingerprint(system),
    } | {name: json.dumps(value, ensure_ascii=False) for name, value in recorded.items()}

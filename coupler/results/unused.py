"""The files, sheets, columns, rows and settings that a study gives, but nothing uses."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from coupler.coupling.system import System
from coupler.files import Record
from coupler.locking import LOCK
from coupler.model.folder import ORIGINS, is_litter
from coupler.roles.settings import unused_settings
from coupler.tables.header import plain

_MOST_NAMED = 200
_OF_RESULTS = ("results.nc", LOCK)


def _unread(folder: Path, read: Collection[Path], holders: Collection[Path]) -> Iterator[str]:
    """A folder of which nothing was read is named as a whole. `holders` are those of which something was."""
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if is_litter(path) or path.resolve() in read or path.name == f"{ORIGINS}.csv":
                continue
            if not path.is_dir():
                yield path.name
            elif path.resolve() not in holders:
                # Results that are saved beside the data would make one run's list differ from the next's.
                if not any(any(path.glob(f"{level}{mark}")) for level in ("", "*/") for mark in _OF_RESULTS):
                    yield f"{path.name}/"
            elif not path.is_symlink():
                yield from (f"{path.name}/{name}" for name in _unread(path, read, holders))


def _files(system: System) -> Iterator[str]:
    read = {path.resolve() for path in system.hashes}
    holders = {folder for path in read for folder in path.parents}
    folders = {driver.model.options.data: name for name, driver in system.models.items()}
    for folder, name in folders.items():
        if folder is None or not folder.is_dir():
            continue
        files = list(_unread(folder, read, holders))
        if folder.resolve() == system.file.paths.folder.resolve():
            files = [file for file in files if not file.endswith((".yaml", ".yml", ".py"))]
        if files:
            more = f" and {len(files) - _MOST_NAMED:,} more" if len(files) > _MOST_NAMED else ""
            yield f"{name}: in the folder {folder.name}, {', '.join(files[:_MOST_NAMED])}{more}"


def _sheets(records: list[Record]) -> Iterator[str]:
    books: dict[Path, dict[str, bool]] = {}
    for record in records:
        for path, sheets in record.sheets.items():
            book = books.setdefault(path, {})
            book |= {name: is_read or book.get(name, False) for name, is_read in sheets.items()}
    for path, book in books.items():
        if names := [f"'{name}'" for name, is_read in book.items() if not is_read and plain(name) != ORIGINS]:
            yield f"{path.name}: sheet{'s' * (len(names) > 1)} {', '.join(names)}"


def _settings(system: System) -> Iterator[str]:
    coupling = system.study.coupling
    if coupling.years > 1 and not coupling.over_years:
        yield f"coupling.years (the {coupling.design} design has one; `coupler compare` uses them)"
    defaults = type(coupling)()
    for name in ("method", "max_iterations", "tolerance", "relaxation"):
        if getattr(coupling, name) == getattr(defaults, name):
            continue
        if not system.loops or coupling.design in ("uncoupled", "myopic"):
            yield f"coupling.{name} (nothing is iterated)"
        elif name == "relaxation" and coupling.method == "plain":
            yield "coupling.relaxation (the method plain takes whole steps)"
    for kind, source in system.study.observations:
        if source and kind != "fitted" and kind not in system.observed:
            yield f"observations.{kind} (no river gives its months)"
    yield from unused_settings(coupling, system.study.correspondences, system.wiring.in_roles)


def unused_inputs(system: System) -> list[str]:
    records = [*(driver.hashes for driver in system.models.values()), system.record]
    parts = [each for record in records for each in record.unused]
    return list(dict.fromkeys([*_files(system), *_sheets(records), *parts, *_settings(system)]))

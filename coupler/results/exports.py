"""The record of what was exported into a folder, which tells our files from a user's and fresh from stale."""

from __future__ import annotations

import hashlib
import json
import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from coupler.errors import InputError, listing
from coupler.files import Staging, writing_together

RECORD = ".exports.json"
FIGURES, TABLES, WORKBOOK = "figures", "tables", "tables.xlsx"

_log = logging.getLogger("coupler")


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _is_export(name: str) -> bool:
    """The record is a file like any other, and must not lead to one elsewhere."""
    folder, _, file = name.partition("/")
    return name == WORKBOOK or (folder in (FIGURES, TABLES) and Path(file).name == file and "\\" not in file)


def _recorded(folder: Path) -> dict[str, tuple[str, str]]:
    """For each file that is still there, the fingerprint of its results and its own hash."""
    try:
        listed = json.loads((folder / RECORD).read_bytes())
        found = {name: (results, own) for name, (results, own) in listed.items() if _is_export(name)}
        return {name: entry for name, entry in found.items() if (folder / name).is_file()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _update(staging: Staging, folder: Path, fingerprint: str, fresh: Mapping[str, bytes]) -> list[str]:
    """Drops the exports of other results. Returns those that it keeps because they were edited."""
    kept, edited, dropped = {}, [], 0
    for name, (results, own) in _recorded(folder).items():
        if name in fresh:
            continue
        if results != fingerprint and _digest(folder / name) == own:
            staging.remove(folder / name)
            dropped += 1
        else:
            kept[name] = results, own
            edited += [name] if results != fingerprint else []
    kept |= {name: (fingerprint, hashlib.sha256(content).hexdigest()) for name, content in fresh.items()}
    if kept:
        with staging.write(folder / RECORD) as scratch:
            scratch.write_text(json.dumps(kept, indent=1), encoding="utf-8")
    else:
        staging.remove(folder / RECORD)
    if dropped:
        staging.afterwards.append(lambda: _tell_of_removal(folder, dropped))
    return edited


def _tell_of_removal(folder: Path, count: int) -> None:
    for name in (FIGURES, TABLES):
        with suppress(OSError):
            (folder / name).rmdir()
    _log.warning(
        f"{folder}: removed the exports of earlier results ({count}). `coupler report` makes new ones."
    )


def _name_as_stale(staging: Staging, folder: Path, names: list[str]) -> None:
    if names:
        message = f"{folder}: stale, but kept since they may hold your work: {listing(names)}."
        staging.afterwards.append(lambda: _log.warning(message))


def drop_stale_exports(staging: Staging, folder: Path, fingerprint: str) -> None:
    """For a folder whose results are being replaced by others."""
    recorded = _recorded(folder)
    # Release 1 kept no record.
    found = [path for name in (WORKBOOK, f"{TABLES}/*.csv", f"{FIGURES}/*.*") for path in folder.glob(name)]
    unknown = sorted({path.relative_to(folder).as_posix() for path in found} - recorded.keys())
    _name_as_stale(staging, folder, _update(staging, folder, fingerprint, {}) + unknown)


def write_exports(folder: Path, fingerprint: str, files: Mapping[str, bytes], *, overwrite: bool) -> None:
    """All or none. Only a file that is as an earlier export left it is replaced unasked."""
    ours = {name: own for name, (_, own) in _recorded(folder).items()}
    foreign = [
        name
        for name, content in files.items()
        if (folder / name).exists()
        and _digest(folder / name) not in (ours.get(name, ""), hashlib.sha256(content).hexdigest())
    ]
    if foreign and not overwrite:
        raise InputError(
            f"{folder}: already holds {listing(foreign)}, which may be your own work. Move them, or add "
            "--overwrite."
        )
    with writing_together() as staging:
        for name, content in files.items():
            with staging.write(folder / name) as scratch:
                scratch.write_bytes(content)
        _name_as_stale(staging, folder, _update(staging, folder, fingerprint, files))

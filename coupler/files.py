"""Reading input files with a record of their hashes, and writing output files atomically."""

from __future__ import annotations

import hashlib
import itertools
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from coupler import limits
from coupler.errors import InputError, suggest


class Record(dict[Path, str]):
    """The SHA-256 of every file that was read, and what its reader had to say."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.unused: list[str] = []
        # For each workbook, whether each of its sheets was read.
        self.sheets: dict[Path, dict[str, bool]] = {}
        # The unit in which a table's column was given, by their names.
        self.units: dict[tuple[str, str], str] = {}


_recorders: ContextVar[tuple[Record, ...]] = ContextVar("recorders", default=())


def records() -> tuple[Record, ...]:
    """Those being kept, the innermost last."""
    return _recorders.get()


@contextmanager
def recording_hashes() -> Iterator[Record]:
    """Yields a record that fills with every file read inside the block."""
    record = Record()
    token = _recorders.set((*records(), record))
    try:
        yield record
    finally:
        _recorders.reset(token)


def read_file(path: str | Path, *, limit: int = limits.FILE_BYTES) -> bytes:
    """The bytes of an input file. Its hash goes into the results."""
    path = Path(path)
    try:
        if not path.exists():
            neighbours = [item.name for item in path.parent.glob("*")]
            remedy = suggest(path.name, neighbours) if neighbours else "Check the path."
            raise InputError(f"{path}: no such file. {remedy}")
        if not path.is_file():
            raise InputError(f"{path}: this is not a file. Give the path of the file itself.")
        if path.stat().st_size > limit:
            raise InputError(
                f"{path}: larger than the limit of {limit / 2**20:g} MiB. Check that it is the right "
                "file, or remove what the study does not need."
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None
    for hashes in _recorders.get():
        hashes[path.resolve()] = hashlib.sha256(content).hexdigest()
    return content


def claim_folder(
    folder: Path,
    in_the_way: Callable[[Path], str | None],
    *,
    overwrite: bool = False,
    or_next_free: bool = False,
) -> Path:
    """Makes sure, before long work, that its results can go to `folder`, and returns the folder to use.

    `in_the_way` names what a folder holds that must not be lost, if anything. With `or_next_free`, that
    sends the results to `folder`-2, `folder`-3 and so on.
    """
    if or_next_free and not overwrite:
        others = (folder.with_name(f"{folder.name}-{number}") for number in itertools.count(2))
        folder = next(each for each in itertools.chain([folder], others) if not in_the_way(each))
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest}: not a folder that can be written to. Choose another with --out.")
    if not overwrite and (held := in_the_way(folder)):
        raise InputError(
            f"{folder}: already holds {held}. Choose another folder with --out, or add --overwrite."
        )
    return folder


@contextmanager
def write_atomically(path: str | Path) -> Iterator[Path]:
    """Yields a scratch path to write to, which replaces `path` only if the block succeeds."""
    path = Path(path)
    # The suffix stays last, because writers choose their format by it.
    scratch = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Free some space or choose another "
            "folder; any earlier version of the file is unchanged."
        ) from None

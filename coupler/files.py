"""Reading input files with a record of their hashes, and writing output files atomically."""

from __future__ import annotations

import hashlib
import itertools
import os
import shutil
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from coupler import limits
from coupler.errors import InputError, listing, suggest
from coupler.locking import locked
from coupler.paths import check_spelling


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


def record_file(path: Path, unused: Sequence[str] = ()) -> None:
    """For an input that a library reads in parts. Its hash, and what was `unused`, go into the results."""
    if not records():
        return
    status = path.stat()
    known = records()[-1].get(path.resolve()) or _digest(path.resolve(), status.st_size, status.st_mtime_ns)
    for record in records():
        record[path.resolve()] = known
    if unused:
        records()[-1].unused.append(f"{path.name}: {listing(unused)}")


@cache
def _digest(path: Path, size: int, changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _check_writable(folder: Path) -> None:
    check_spelling(folder.absolute())
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest}: not a folder that can be written to. Choose another with --out.")


@contextmanager
def holding_folder(
    folder: Path,
    in_the_way: Callable[[Path], str | None],
    *,
    overwrite: bool = False,
    or_next_free: bool = False,
) -> Iterator[Path]:
    """As `claim_folder`, and keeps other runs out of the folder until the block ends."""
    folder, may_move = folder.expanduser(), or_next_free and not overwrite
    others = (folder.with_name(f"{folder.name}-{number}") for number in itertools.count(2))
    for candidate in itertools.chain([folder], others):
        if may_move and in_the_way(candidate):
            continue
        _check_writable(candidate)
        with ExitStack() as held:
            with _explained(candidate):
                is_free = held.enter_context(locked(candidate))
            # Only under the lock is it certain what the folder holds.
            obstacle = in_the_way(candidate) if is_free and not overwrite else None
            if is_free and not obstacle:
                yield candidate
                return
        if not may_move:
            raise InputError(
                f"{folder}: already holds {obstacle}. Choose another folder with --out, or add --overwrite."
                if obstacle
                else f"{folder}: another run is writing here. Wait, or choose another folder with --out."
            )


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
    with holding_folder(folder, in_the_way, overwrite=overwrite, or_next_free=or_next_free) as claimed:
        return claimed


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    is_file = False
    try:
        is_file = path.is_file()
        yield
    except OSError as error:
        remedy = "Free some space or choose another folder"
        if isinstance(error, PermissionError):
            remedy = (
                "Close it, if it is open in Excel or another program, and try again"
                if is_file
                else "Choose a folder that you may write to"
            )
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). {remedy}; any earlier version of the "
            "files is unchanged."
        ) from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds a Ctrl-C back until the block ends. Only the main thread gets one."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    held = []
    usual = signal.signal(signal.SIGINT, lambda *_: held.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        signal.raise_signal(signal.SIGINT)


class Staging:
    """Files written aside, which then replace their targets all or none."""

    def __init__(self) -> None:
        self.afterwards: list[Callable[[], None]] = []
        self._changes: dict[Path, Path | None] = {}
        self._litter: list[Path] = []

    def _beside(self, path: Path, role: str) -> Path:
        # The suffix stays last, because writers choose their format by it.
        self._litter.append(path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}.{role}{path.suffix}"))
        return self._litter[-1]

    @contextmanager
    def write(self, path: Path) -> Iterator[Path]:
        """Yields the scratch path that stands for `path`."""
        with _explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield (scratch := self._beside(path, "partial"))
            # Some file systems report a full disk only now.
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
        self._changes[path] = scratch

    def remove(self, path: Path) -> None:
        if path.exists():
            self._changes[path] = None

    def _spare_copy(self, path: Path) -> Path:
        copy = self._beside(path, "earlier")
        if sys.platform != "win32":  # There, a link to an open file could not be removed again.
            with suppress(OSError):
                os.link(path, copy)
                return copy
        return Path(shutil.copy2(path, copy))

    def _swap(self) -> None:
        """Windows refuses to replace a file that is open, so those replaced before it are put back."""
        # The first file, which is the largest, goes last and so needs no copy.
        order, earlier = list(reversed(self._changes)), {}
        for path in filter(Path.exists, order[:-1]):
            with _explained(path):
                earlier[path] = self._spare_copy(path)
        with ExitStack() as undoing:
            for path in order:
                with _explained(path):
                    _put(self._changes[path], path)
                undoing.callback(_put, earlier.get(path), path)
            undoing.pop_all()

    def _clear(self) -> None:
        for path in self._litter:
            with suppress(OSError):
                path.unlink()


def _put(source: Path | None, path: Path) -> None:
    if source is None:
        path.unlink()
    else:
        source.replace(path)


@contextmanager
def writing_together() -> Iterator[Staging]:
    """Nothing changes unless the block succeeds, and every file can be replaced."""
    staging = Staging()
    try:
        yield staging
        with _uninterrupted():
            staging._swap()
    finally:
        staging._clear()
    for action in staging.afterwards:
        action()


@contextmanager
def write_atomically(path: str | Path) -> Iterator[Path]:
    """Yields a scratch path to write to, which replaces `path` only if the block succeeds."""
    with writing_together() as staging, staging.write(Path(path).expanduser()) as scratch:
        yield scratch

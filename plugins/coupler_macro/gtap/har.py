"""GEMPACK's header array files: Fortran records, grouped under four-letter names.

No count in the file is trusted. An array is decoded only on request, and allocated only once its
shape has been found to be the one that the caller expects.
"""

import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from coupler import InputError, read_file
from coupler_macro.gtap.database import Array

Axes = Sequence[Sequence[str]]

_LAHEY = b"\xfd"  # opens the files of GEMPACK programs built with Lahey's compilers
_PADDING = 4  # blanks that open every record but a header's name
_DESCRIPTION = 70
_NAME = 12
_MOST_DIMENSIONS = 7


class _DamageError(Exception):
    """What is wrong with the bytes of a header."""


def _expect(holds: object, problem: str) -> None:
    if not holds:
        raise _DamageError(problem)


class _Cursor:
    """Reads the fields of a header's records in turn, never past the end of one."""

    def __init__(self, records: list[memoryview]) -> None:
        self._records = iter(records)
        self._rest = memoryview(b"")

    def next_record(self) -> None:
        record = next(self._records, None)
        if record is None:
            raise _DamageError("it ends early")
        self._rest = record[_PADDING:]

    def take(self, size: int) -> memoryview:
        _expect(0 <= size <= len(self._rest), "a count does not fit its record")
        taken, self._rest = self._rest[:size], self._rest[size:]
        return taken

    def integers(self, count: int) -> list[int]:
        return np.frombuffer(self.take(4 * count), "<i4").tolist()

    def numbers(self, count: int, dtype: str) -> Array:
        # A damaged value may be a signalling NaN, which the database's checks refuse by its place.
        with np.errstate(invalid="ignore"):
            return np.frombuffer(self.take(4 * count), dtype).astype(float)

    def text(self, size: int) -> str:
        return bytes(self.take(size)).decode("latin-1").strip()

    def strings(self, width: int) -> list[str]:
        _expect(width > 0, "its labels have no width")
        strings: list[str] = []
        while True:
            self.next_record()
            records_left, total, here = self.integers(3)
            block = bytes(self.take(here * width)).decode("latin-1")
            strings += [block[start : start + width].strip() for start in range(0, len(block), width)]
            if records_left == 1:
                _expect(len(strings) == total, "labels are missing")
                return strings


def _usual_frame(content: bytes, start: int) -> tuple[int, int, bytes]:
    """Where a record's body starts, its size, and the bytes that must follow it: the same four again."""
    marker = content[start : start + 4]
    return start + 4, struct.unpack("<i", marker)[0] if len(marker) == 4 else -1, marker


def _lahey_frame(content: bytes, start: int) -> tuple[int, int, bytes]:
    """The two low bits of a size count its further bytes. The size so far follows the body, backwards."""
    width = 1 + content[start] % 4
    size = int.from_bytes(content[start : start + width], "little") >> 2
    further = next(count for count in range(5) if size + width < 1 << (6 + 8 * count))
    return start + width, size, ((size + width) << 2 | further).to_bytes(1 + further, "big")


def _split(content: bytes, path: Path) -> dict[str, list[memoryview]]:
    headers: dict[str, list[memoryview]] = {}
    view, name = memoryview(content), None
    frame, start = (_lahey_frame, 1) if content.startswith(_LAHEY) else (_usual_frame, 0)
    while start < len(content):
        body, size, closing = frame(content, start)
        end = body + size
        if size < _PADDING or not content.startswith(closing, end) or (name is None and size != 4):
            raise InputError(
                f"{path}: not a header array file, or damaged at byte {start}. Copy it again, or save it "
                "with a current version of GEMPACK."
            )
        if size == 4:
            name = content[body:end].decode("latin-1").strip().lower()
            if name in headers:
                raise InputError(f"{path}: the header {name.upper()!r} appears twice. Remove one.")
            headers[name] = []
        elif name is not None:
            headers[name].append(view[body:end])
        start = end + len(closing)
    return headers


class HarFile:
    """The sets and arrays of one file, by lower-case header name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._headers = _split(read_file(path), path)

    def __contains__(self, name: str) -> bool:
        return name in self._headers

    @contextmanager
    def _open(self, name: str) -> Iterator[tuple[_Cursor, str, list[int]]]:
        """Yields a cursor behind the header's description, with its type and shape."""
        try:
            cursor = _Cursor(self._headers[name])
            cursor.next_record()
            kind = cursor.text(6)
            cursor.take(_DESCRIPTION)
            (rank,) = cursor.integers(1)
            _expect(1 <= rank <= _MOST_DIMENSIONS, f"it claims {rank} dimensions")
            yield cursor, kind, cursor.integers(rank)
        except _DamageError as damage:
            raise InputError(
                f"{self.path}, header {name.upper()}: cannot be read, as {damage}. "
                "Check that the files belong together, or copy them again."
            ) from None

    def labels(self, name: str) -> list[str]:
        with self._open(name) as (cursor, kind, shape):
            _expect(kind == "1CFULL" and len(shape) == 2, "it is not a list of labels")
            labels = cursor.strings(shape[1]) if shape[0] else []
            _expect(len(labels) == shape[0], "labels are missing")
            _expect(all(label and label.isprintable() for label in labels), "a label is not text")
            return labels

    def array(self, name: str, *layouts: Axes, absent: float = 0.0) -> Array:
        """The header's values, in the first of `layouts` that has its shape. None are ever `absent`."""
        with self._open(name) as (cursor, kind, shape):
            fitting = [axes for axes in layouts if _trimmed(map(len, axes)) == _trimmed(shape)]
            wanted = [len(axis) for axis in layouts[0]]
            _expect(fitting, f"its shape is {_trimmed(shape)} where the sets give {wanted}")
            axes = fitting[0]
            own_labels = _axis_labels(cursor) if kind.startswith("RE") else []
            if kind in ("REFULL", "RLFULL"):
                values = _blocks(cursor, shape)
            elif kind in ("RESPSE", "RLSPSE"):
                values = _sparse(cursor, shape)
            else:
                _expect(
                    kind in ("2IFULL", "2RFULL") and len(shape) == 2, f"its type {kind!r} holds no numbers"
                )
                values = _matrix(cursor, shape, "<i4" if kind == "2IFULL" else "<f4")
            values = values.reshape([len(axis) for axis in axes])
            for dimension, (own, axis) in enumerate(zip(own_labels, axes, strict=False)):
                if own is not None:
                    values = values.take(_order(own, axis), dimension)
            return values


def _trimmed(shape: Iterable[int]) -> list[int]:
    """A shape without the trailing ones that pad it to seven dimensions."""
    sizes = list(shape)
    while sizes and sizes[-1] == 1:
        sizes.pop()
    return sizes


def _order(own: list[str], wanted: Sequence[str]) -> list[int]:
    positions = {label.lower(): position for position, label in enumerate(own)}
    for label in wanted:
        _expect(label.lower() in positions, f"it lacks the label {label!r}")
    _expect(len(own) == len(wanted), "its labels do not fit its shape")
    return [positions[label.lower()] for label in wanted]


def _axis_labels(cursor: _Cursor) -> list[list[str] | None]:
    """The labels of each dimension, where the file knows them. A set that is used twice is stored once."""
    cursor.next_record()
    rank = cursor.integers(3)[2]
    _expect(0 <= rank <= _MOST_DIMENSIONS, f"it claims {rank} sets")
    cursor.take(_NAME + 4)
    names = [cursor.text(_NAME) for _ in range(rank)]
    known = [cursor.text(1) == "k" for _ in range(rank)]
    stored: dict[str, list[str]] = {}
    for name, is_known in zip(names, known, strict=True):
        if is_known and name not in stored:
            stored[name] = cursor.strings(_NAME)
    return [stored[name] if is_known else None for name, is_known in zip(names, known, strict=True)]


class _Assembly:
    """An array that arrives in rectangular blocks, which must cover it exactly once."""

    def __init__(self, shape: list[int]) -> None:
        self._values = np.zeros(shape)
        self._filled = np.zeros(shape, dtype=bool)

    def fill(self, bounds: list[int], cursor: _Cursor, dtype: str) -> None:
        ranges = list(zip(bounds[::2], bounds[1::2], self._values.shape, strict=True))
        _expect(all(1 <= first <= last <= size for first, last, size in ranges), "a block lies outside it")
        block = tuple(slice(first - 1, last) for first, last, _ in ranges)
        _expect(not self._filled[block].any(), "two blocks overlap")
        shape = self._values[block].shape
        self._values[block] = cursor.numbers(math.prod(shape), dtype).reshape(shape, order="F")
        self._filled[block] = True

    def finish(self) -> Array:
        _expect(self._filled.all(), "values are missing")
        return self._values


def _blocks(cursor: _Cursor, shape: list[int]) -> Array:
    assembly = _Assembly(shape)
    cursor.next_record()
    (records_left,) = cursor.integers(1)
    while records_left != 1:
        cursor.next_record()
        bounds = cursor.integers(1 + 2 * len(shape))[1:]
        cursor.next_record()
        (records_left,) = cursor.integers(1)
        assembly.fill(bounds, cursor, "<f4")
    return assembly.finish()


def _matrix(cursor: _Cursor, shape: list[int], dtype: str) -> Array:
    assembly, records_left = _Assembly(shape), 0
    while records_left != 1:
        cursor.next_record()
        records_left, _, _, *bounds = cursor.integers(7)
        assembly.fill(bounds, cursor, dtype)
    return assembly.finish()


def _sparse(cursor: _Cursor, shape: list[int]) -> Array:
    values = np.zeros(math.prod(shape))
    filled = np.zeros(values.size, dtype=bool)
    cursor.next_record()
    total, *widths = cursor.integers(3)
    _expect(widths == [4, 4], "its numbers are not four bytes wide")
    records_left = 0
    while records_left != 1:
        cursor.next_record()
        records_left, _, here = cursor.integers(3)
        positions = np.array(cursor.integers(here), dtype=np.int64) - 1
        _expect(((positions >= 0) & (positions < values.size)).all(), "a value lies outside it")
        values[positions] = cursor.numbers(here, "<f4")
        filled[positions] = True
    _expect(filled.sum() == total, "values are missing")
    return values.reshape(shape, order="F")

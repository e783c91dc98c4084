"""The blank-separated text that every SWAT+ file is made of."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from coupler import InputError, read_file

# SWAT+ reads bytes, and Latin-1 carries any byte through a read and a write unchanged.
ENCODING = "latin-1"
_REMEDY = "Write the project's files again with the SWAT+ Editor."

Entry = TypeVar("Entry")
Rows = list[Sequence[object]]


@dataclass(frozen=True)
class Line:
    """The words of one line. SWAT+ reads its inputs by position, and so do we."""

    path: Path
    number: int
    words: tuple[str, ...]

    def error(self, problem: str, remedy: str = _REMEDY) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {problem}. {remedy}".rstrip())

    def word(self, position: int) -> str:
        if position >= len(self.words):
            raise self.error(f"expected at least {position + 1} values, found {len(self.words)}")
        return self.words[position]

    def real(self, position: int, minimum: float = -math.inf, maximum: float = math.inf) -> float:
        word = self.word(position)
        if not is_number(word):
            raise self.error(f"value {position + 1} is {word[:40]!r}, not a number")
        value = float(word)
        if not minimum <= value <= maximum:
            raise self.error(f"value {position + 1} is {word[:40]}, outside {minimum:g} to {maximum:g}")
        return value

    def integer(self, position: int, minimum: float = 0, maximum: float = 2**31) -> int:
        value = self.real(position, minimum, maximum)
        if not value.is_integer():
            raise self.error(f"value {position + 1} is {value}, not a whole number")
        return int(value)

    def changed(self, changes: dict[int, object]) -> list[object]:
        """The words, with those at some positions replaced."""
        self.word(max(changes))
        return [changes.get(position, word) for position, word in enumerate(self.words)]


@dataclass(frozen=True)
class TextFile:
    """A file as its heading, kept verbatim, and the non-blank lines below."""

    path: Path
    heading: tuple[str, ...]
    lines: tuple[Line, ...]

    @classmethod
    def read(cls, path: Path, heading: int = 2) -> "TextFile":
        return cls.parse(path, read_file(path), heading)

    @classmethod
    def parse(cls, path: Path, content: bytes, heading: int = 2) -> "TextFile":
        rows = content.splitlines()
        if len(rows) < heading:
            raise InputError(f"{path} ends within its heading. {_REMEDY}")
        # Splitting bytes keeps Latin-1's no-break space inside UTF-8 names.
        lines = (
            Line(path, number, tuple(word.decode(ENCODING) for word in row.split()))
            for number, row in enumerate(rows[heading:], heading + 1)
            if row.strip()
        )
        return cls(path, tuple(row.decode(ENCODING) for row in rows[:heading]), tuple(lines))

    def first(self) -> Line:
        return self.take(iter(self.lines), 1)[0]

    def take(self, remaining: Iterator[Line], count: int) -> list[Line]:
        """The next lines of a block whose length the file has announced."""
        taken = [line for _, line in zip(range(count), remaining, strict=False)]
        if len(taken) < count:
            raise InputError(f"{self.path} ends {count - len(taken)} line(s) early. {_REMEDY}")
        return taken

    def by_name(self, position: int = 0) -> dict[str, Line]:
        """Lines by name. Of two with one name SWAT+ uses the first."""
        return {line.word(position): line for line in reversed(self.lines)}

    def numbered(self) -> tuple[Line, ...]:
        """The lines of a file whose first column must count 1, 2, 3..."""
        for expected, line in enumerate(self.lines, 1):
            if line.integer(0) != expected:
                raise line.error(f"expected id {expected}, found {line.word(0)}")
        return self.lines

    def write(self, folder: Path, rows: Iterable[Sequence[object]]) -> None:
        """Write the same heading over other rows, under the same name in another folder."""
        body = (" ".join(_spelled(word) for word in row) for row in rows)
        (folder / self.path.name).write_text("\n".join([*self.heading, *body, ""]), encoding=ENCODING)


def look_up(entries: dict[str, Entry], user: Line, position: int, file: str) -> Entry:
    """Follow a name from one file into another."""
    name = user.word(position)
    if name not in entries:
        raise user.error(f"{name[:40]!r} is not in {file}")
    return entries[name]


def is_number(word: str) -> bool:
    try:
        return "_" not in word and math.isfinite(float(word))
    except ValueError:
        return False


def _spelled(word: object) -> str:
    return f"{word:.9g}" if isinstance(word, float) else str(word)

"""Paths in a study, which are relative to the file that names them."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from coupler.errors import InputError

BACKSLASH_ADVICE = (
    "In double quotes a backslash is special. Write paths with forward slashes, or in single quotes"
)


@dataclass(frozen=True)
class PathContext:
    """Where relative paths start. Those typed as overrides are first looked for in the working folder."""

    folder: Path
    typed: frozenset[Path] = frozenset()
    # On another machine: the folder under which the study's files were unpacked.
    mirror: Path | None = None

    def resolve(self, path: Path) -> Path:
        is_typed = path in self.typed
        if "\\" in str(path) and not (self.folder / path).exists():  # The study was written on Windows.
            path = Path(str(path).replace("\\", "/"))
        if is_typed and path.exists():
            return path.absolute()
        path = (self.folder / path.expanduser()).absolute()
        # A path with a blank, such as {subbasin}, stands for files that a model names itself.
        if self.mirror is not None and ((copy := mirrored(path, self.mirror)).exists() or "{" in str(path)):
            return copy
        return path


def mirrored(path: Path, mirror: Path) -> Path:
    """Where an absolute path lies below `mirror`."""
    return mirror.joinpath(*Path(os.path.normpath(path)).parts[1:])


def check_spelling(path: str | Path) -> None:
    """Refuses a name that the locale cannot encode, or has decoded to what is no text."""
    try:
        os.fsencode(path)
        str(path).encode()
    except UnicodeError:
        raise InputError(
            f"{str(path)!a}: the system's encoding, {sys.getfilesystemencoding()}, cannot spell this. "
            "Set PYTHONUTF8=1, or use a name without accents."
        ) from None


def _resolve(path: Path, info: ValidationInfo) -> Path:
    if any(letter < " " for letter in str(path)):
        raise ValueError(f"{str(path)!r} is not a path. {BACKSLASH_ADVICE}")
    context = info.context if isinstance(info.context, PathContext) else PathContext(Path())
    try:
        check_spelling(resolved := context.resolve(path))
    except InputError as error:
        raise ValueError(str(error)) from None
    except (OSError, RuntimeError) as error:
        raise ValueError(f"this is not a usable path ({error})") from None
    return resolved


DataPath = Annotated[Path, AfterValidator(_resolve)]

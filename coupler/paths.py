"""Paths in a study, which are relative to the file that names them."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo


@dataclass(frozen=True)
class PathContext:
    """Where relative paths start. Those typed as overrides are first looked for in the working folder."""

    folder: Path
    typed: frozenset[Path] = frozenset()
    # On another machine: the folder under which the study's files were unpacked.
    mirror: Path | None = None

    def resolve(self, path: Path) -> Path:
        if path in self.typed and path.exists():
            return path.absolute()
        path = (self.folder / path.expanduser()).absolute()
        if self.mirror is not None and (copy := mirrored(path, self.mirror)).exists():
            return copy
        return path


def mirrored(path: Path, mirror: Path) -> Path:
    """Where an absolute path lies below `mirror`."""
    return mirror.joinpath(*Path(os.path.normpath(path)).parts[1:])


def _resolve(path: Path, info: ValidationInfo) -> Path:
    context = info.context if isinstance(info.context, PathContext) else PathContext(Path())
    try:
        return context.resolve(path)
    except (OSError, RuntimeError) as error:
        raise ValueError(f"this is not a usable path ({error})") from None


DataPath = Annotated[Path, AfterValidator(_resolve)]

"""Paths in a study, which are relative to the file that names them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo


@dataclass(frozen=True)
class PathContext:
    """Where relative paths start. Those typed as overrides are first looked for in the working folder."""

    folder: Path
    typed: frozenset[Path] = frozenset()

    def resolve(self, path: Path) -> Path:
        if path in self.typed and path.exists():
            return path.absolute()
        return (self.folder / path.expanduser()).absolute()


def _resolve(path: Path, info: ValidationInfo) -> Path:
    context = info.context if isinstance(info.context, PathContext) else PathContext(Path())
    try:
        return context.resolve(path)
    except (OSError, RuntimeError) as error:
        raise ValueError(f"this is not a usable path ({error})") from None


DataPath = Annotated[Path, AfterValidator(_resolve)]

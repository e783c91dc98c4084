"""Finished members on disk, one file each, apart from those of any other study or input."""

from __future__ import annotations

import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from coupler.ensemble.worker import Packed
from coupler.files import write_atomically

FOLDER = "members"


class Members:
    def __init__(self, out: Path, fingerprint: str) -> None:
        self.folder = out / FOLDER / fingerprint[:32]

    def _path(self, member: int, *, whole: bool) -> Path:
        return self.folder / f"{member}{'' if whole else '-failed'}.npz"

    def is_done(self, member: int) -> bool:
        """A member that failed, or whose file is damaged, is run again."""
        try:
            with zipfile.ZipFile(self._path(member, whole=True)) as archive:
                return archive.testzip() is None
        except Exception:  # Damage shows as any of several errors of zipfile and zlib.
            return False

    def save(self, member: int, packed: Packed) -> None:
        whole, content = packed
        with write_atomically(self._path(member, whole=whole)) as scratch:
            scratch.write_bytes(content)
        self._path(member, whole=not whole).unlink(missing_ok=True)

    @contextmanager
    def open(self, member: int) -> Iterator[Mapping[str, Any]]:
        path = self._path(member, whole=True)
        with np.load(path if path.exists() else self._path(member, whole=False)) as arrays:
            yield arrays

    def remove_others(self) -> None:
        for folder in self.folder.parent.glob("[0-9a-f]" * 32):
            if folder != self.folder:
                shutil.rmtree(folder, ignore_errors=True)

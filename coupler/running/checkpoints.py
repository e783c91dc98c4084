"""Finished years on disk, so that an interrupted run resumes. They hold arrays only, never pickles."""

from __future__ import annotations

import json
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from coupler.coupling.system import State, YearResult
from coupler.files import write_atomically

FOLDER = ".checkpoints"


class Checkpoints:
    """Kept apart by fingerprint, so that a changed study or input never meets an old year."""

    def __init__(self, out: Path, fingerprint: str) -> None:
        self.folder = out / FOLDER / fingerprint[:32]

    def _path(self, scenario: int, step: int) -> Path:
        return self.folder / f"{scenario}-{step}.npz"

    def save(self, scenario: int, step: int, result: YearResult, state: State, notes: list[str]) -> None:
        groups = {"values": result.values, "others": result.for_other_scenarios, "state": state}
        arrays = {
            f"{group}:{name}": values for group, named in groups.items() for name, values in named.items()
        }
        progress = json.dumps([result.inner_gaps, result.outer_gaps, result.residual, notes])
        with write_atomically(self._path(scenario, step)) as scratch:
            np.savez(scratch, progress=np.array(progress), **arrays)  # type: ignore[arg-type]

    def load(self, scenario: int, step: int) -> tuple[YearResult, State, list[str]] | None:
        """None where there is no whole checkpoint, so that the year is computed again."""
        groups: dict[str, State] = {"values": {}, "others": {}, "state": {}}
        try:
            with self._path(scenario, step).open("rb") as file, np.load(file) as saved:
                inner_gaps, outer_gaps, residual, notes = json.loads(str(saved["progress"]))
                for key in set(saved.files) - {"progress"}:
                    group, _, name = key.partition(":")
                    groups[group][name] = saved[key]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        return (
            YearResult(groups["values"], groups["others"], inner_gaps, outer_gaps, residual, converged=True),
            groups["state"],
            notes,
        )

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(OSError):  # Another study's may still be there.
            self.folder.parent.rmdir()

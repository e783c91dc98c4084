"""The folder of a built study: its tables, and how a finished draft replaces what was there."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from coupler import InputError, Schema, as_inert_text, write_atomically

LAND = Path("maps", "land.tif")
HOLDINGS = Path("maps", "land.csv")


def write_table(frame: pd.DataFrame, path: Path, schema: Schema | None = None) -> None:
    """With the units of `schema` in its header."""
    labels = frame.select_dtypes(exclude=["number", "bool"])
    frame = frame.assign(**{name: labels[name].map(as_inert_text, for_reading_back=True) for name in labels})
    units = (
        {each.name: each.unit for each in schema.columns if each.unit not in (None, "1")} if schema else {}
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.rename(columns={name: f"{name} [{unit}]" for name, unit in units.items()}).to_csv(
        path, index=False, float_format="%.10g", lineterminator="\n"
    )


def write_yaml(content: Mapping[str, Any], path: Path) -> None:
    text = yaml.safe_dump(
        dict(content), sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )
    path.write_text(text, encoding="utf-8", newline="\n")


def files_in(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


@contextmanager
def drafting(out: Path, inputs: list[Path], stale: tuple[str, ...] = ()) -> Iterator[Path]:
    """Yields an empty folder, whose files go to `out` if the block succeeds. What matches `stale` goes."""
    with tempfile.TemporaryDirectory() as scratch:
        yield Path(scratch)
        written = files_in(Path(scratch))
        old = {path.relative_to(out) for pattern in stale for path in out.glob(pattern) if path.is_file()}
        changed = {(out / name).resolve() for name in written | old}
        for path in inputs:
            if path.resolve() in changed:
                raise InputError(
                    f"{out}: the results would replace {path}. Move it, or choose another folder."
                )
        with ExitStack() as together:
            for name in sorted(written):
                shutil.copyfile(Path(scratch, name), together.enter_context(write_atomically(out / name)))
        for name in old - written:
            (out / name).unlink()

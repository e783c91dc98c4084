"""Writes what a calibration leaves in its folder."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from coupler import InputError, write_atomically

from .charts import draw_flow_duration, draw_hydrograph
from .fitting import Calibration

RECORD = "calibration.yaml"
_WRITTEN = ("flow.csv", "scores.csv", "parameters.csv", "study.yaml", "basin", RECORD)


def claim_folder(folder: Path, record: Mapping[str, Any] | None, overwrite: bool) -> None:
    """Refuses a folder that holds other results. The same calibration may be run into it again."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder as --out.")
    if overwrite or not (found := [name for name in _WRITTEN if (folder / name).exists()]):
        return
    if record is None or not (folder / RECORD).is_file() or (folder / RECORD).read_bytes() != _yaml(record):
        raise InputError(f"{folder} already holds {found[0]}. Choose another --out, or add --overwrite.")


def _yaml(content: Mapping[str, Any]) -> bytes:
    return yaml.safe_dump(dict(content), sort_keys=False, allow_unicode=True).encode()


def write_yaml(content: Mapping[str, Any], path: Path) -> None:
    with write_atomically(path) as scratch:
        scratch.write_bytes(_yaml(content))


def write_csv(frame: pd.DataFrame, path: Path, digits: int | None = 8) -> None:
    labels = frame.select_dtypes(exclude=["number", "datetime"])
    frame = frame.assign(**{name: labels[name].map(_as_text) for name in labels})
    with write_atomically(path) as scratch:
        frame.to_csv(scratch, index=False, float_format=f"%.{digits}g" if digits else None, lineterminator="\n")


def write_study(tables: Mapping[str, pd.DataFrame], title: str, hydro: Mapping[str, Any], folder: Path) -> None:
    """A study of the hydrology alone, with its tables in `basin`."""
    for name, frame in tables.items():
        write_csv(frame, folder / "basin" / f"{name}.csv", digits=None)
    write_yaml({"title": title, "models": {"hydro": {"data": "basin", **hydro}}}, folder / "study.yaml")


def write_parameters(calibration: Calibration, model: str, subbasins: list[str], path: Path) -> None:
    """Every parameter in full precision: once if all sub-basins share its value, or else for each."""
    rows = []
    for name, values in calibration.values.items():
        places = [""] if (values == values[0]).all() else subbasins
        rows += [(model, place, name, value) for place, value in zip(places, values, strict=False)]
    write_csv(pd.DataFrame(rows, columns=["model", "subbasin", "parameter", "value"]), path, digits=None)


def draw_charts(
    flow: pd.DataFrame, periods: dict[str, range], title: str, unit: str, folder: Path, suffix: str = ""
) -> None:
    draw_hydrograph(flow, periods, title, unit, folder / f"hydrograph{suffix}.png")
    draw_flow_duration(flow, periods, title, unit, folder / f"flow_duration{suffix}.png")


def file_suffix(number: int, label: str) -> str:
    """Numbered, so that labels which differ only in what a file name cannot hold stay apart."""
    return f"_{number}_{re.sub(r'[^A-Za-z0-9]+', '_', label)[:40]}"


def _as_text(cell: object) -> object:
    """After a space, which our reader drops, a spreadsheet does not take a label for a formula."""
    return f" {cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell

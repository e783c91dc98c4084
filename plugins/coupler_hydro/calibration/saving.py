"""Writes what a calibration leaves in its folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from coupler import InputError, as_inert_text, claim_folder, write_atomically

from .charts import CHART_NAME
from .fitting import Calibration

RECORD = "calibration.yaml"
_WRITTEN = ("flow.csv", "scores.csv", "parameters.csv", "study.yaml", "basin", RECORD)


def claim(folder: Path, record: Mapping[str, Any] | None, overwrite: bool) -> None:
    """The same calibration may be run into its folder again."""

    def in_the_way(folder: Path) -> str | None:
        saved = folder / RECORD
        is_same = record is not None and saved.is_file() and saved.read_bytes() == _yaml(record)
        return None if is_same else next((name for name in _WRITTEN if (folder / name).exists()), None)

    claim_folder(folder, in_the_way, overwrite=overwrite)


def protect_input(file: Path, folder: Path) -> None:
    if any(file.resolve().is_relative_to((folder / name).resolve()) for name in _WRITTEN):
        raise InputError(f"--out {folder}: the results would replace {file}. Choose another folder.")


def _yaml(content: Mapping[str, Any]) -> bytes:
    return yaml.safe_dump(dict(content), sort_keys=False, allow_unicode=True).encode()


def write_yaml(content: Mapping[str, Any], path: Path) -> None:
    with write_atomically(path) as scratch:
        scratch.write_bytes(_yaml(content))


def write_csv(frame: pd.DataFrame, path: Path, digits: int | None = 8) -> None:
    labels = frame.select_dtypes(exclude=["number", "datetime"])
    frame = frame.assign(**{name: labels[name].map(as_inert_text, for_reading_back=True) for name in labels})
    with write_atomically(path) as scratch:
        frame.to_csv(
            scratch, index=False, float_format=f"%.{digits}g" if digits else None, lineterminator="\n"
        )


def write_study(
    tables: Mapping[str, pd.DataFrame], title: str, hydro: Mapping[str, Any], folder: Path
) -> None:
    """A study of the hydrology alone, with its tables in `basin`."""
    for name, frame in tables.items():
        write_csv(frame, folder / "basin" / f"{name}.csv", digits=None)
    write_yaml({"title": title, "models": {"hydro": {"data": "basin", **hydro}}}, folder / "study.yaml")


def write_tables(
    calibration: Calibration,
    record: Mapping[str, Any],
    flow: pd.DataFrame,
    model: str,
    subbasins: Sequence[str],
    folder: Path,
) -> None:
    """Parameters are in full precision: once if all sub-basins share the value, or else for each."""
    rows = []
    for name, values in calibration.values.items():
        places = [""] if (values == values[0]).all() else subbasins
        rows += [(model, place, name, value) for place, value in zip(places, values, strict=False)]
    parameters = pd.DataFrame(rows, columns=["model", "subbasin", "parameter", "value"])
    write_yaml(record, folder / RECORD)
    write_csv(parameters, folder / "parameters.csv", digits=None)
    write_csv(calibration.scores, folder / "scores.csv")
    write_csv(flow, folder / "flow.csv")
    # An earlier calibration may have had other gauges, whose charts would pass for this one's.
    for path in folder.iterdir():
        if CHART_NAME.fullmatch(path.name):
            path.unlink()

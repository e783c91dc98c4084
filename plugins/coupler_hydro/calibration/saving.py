"""Writes what a calibration leaves in its folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from coupler import InputError, claim_folder, write_atomically, write_table
from coupler_hydro.arrays import Floats

from .charts import CHART_NAME
from .fitting import Calibration

RECORD = "calibration.yaml"
_SERIES = ("flow.csv", "flow_band.csv", "storage_fit.csv")
_WRITTEN = (*_SERIES, "scores.csv", "parameters.csv", "study.yaml", "basin", RECORD)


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


def write_study(
    tables: Mapping[str, pd.DataFrame], title: str, hydro: Mapping[str, Any], folder: Path
) -> None:
    """A study of the hydrology alone, with its tables in `basin`."""
    for name, frame in tables.items():
        write_table(frame, folder / "basin" / f"{name}.csv", digits=None)
    write_yaml({"title": title, "models": {"hydro": {"data": "basin", **hydro}}}, folder / "study.yaml")


def flow_tables(series: pd.DataFrame, unit: str = "") -> dict[str, pd.DataFrame]:
    """The flows and, where there is one, their band."""
    tables = {"flow.csv": series[["observed", "simulated"]]}
    if "lower" in series:
        tables["flow_band.csv"] = series[["simulated", "lower", "upper"]].dropna()
    return {name: table.add_suffix(unit).reset_index() for name, table in tables.items()}


def basin_tables(calibration: Calibration) -> dict[str, pd.DataFrame]:
    tables = {"scores.csv": calibration.scores}
    for is_flow in (True, False):
        own = {c.record.subbasin: c.series for c in calibration.comparisons if c.record.is_flow == is_flow}
        if own:
            series = pd.concat(own, names=["subbasin", "date"])
            if is_flow:
                tables |= flow_tables(series, " [m3/s]")
            else:
                tables["storage_fit.csv"] = series.add_suffix(" [hm3]").reset_index()
    return tables


def write_results(
    tables: Mapping[str, pd.DataFrame],
    parameters: Mapping[str, Floats],
    record: Mapping[str, Any],
    model: str,
    subbasins: Sequence[str],
    folder: Path,
) -> None:
    """Parameters are in full precision: once if all sub-basins share the value, or else for each."""
    rows = []
    for name, values in parameters.items():
        places = [""] if (values == values[0]).all() else subbasins
        rows += [(model, place, name, value) for place, value in zip(places, values, strict=False)]
    was_calibrated = (folder / RECORD).exists()
    write_yaml(record, folder / RECORD)
    frame = pd.DataFrame(rows, columns=["model", "subbasin", "parameter", "value"])
    write_table(frame, folder / "parameters.csv", digits=None)
    for name, table in tables.items():
        write_table(table, folder / name)
    # An earlier calibration may have had other records, whose series and charts would pass for this one's.
    for path in folder.iterdir() if was_calibrated else ():
        if CHART_NAME.fullmatch(path.name) or (path.name in _SERIES and path.name not in tables):
            path.unlink()

"""The headline table: one row for each scenario and year."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from coupler.roles.headlines import FIRST_COLUMNS, last_columns, split_total
from coupler.tables.labels import as_inert_text

RUN_DIMS = ("design", "member", "scenario", "year")
CONVERGENCE = (
    "converged",
    "iterations",
    "outer_iterations",
    "residual",
    "residual_history",
    "outer_residual_history",
)


def _header(name: str, values: xr.DataArray) -> str:
    unit = values.attrs.get("units", "1")
    return name if unit == "1" else f"{name} [{unit}]"


def summary_table(results: xr.Dataset) -> pd.DataFrame:
    """Single values as they are, totals added up and the roles' main ratios, with units."""
    run = [dim for dim in RUN_DIMS if dim in results.dims]
    columns: dict[str, xr.DataArray] = {}
    names = [
        name for name in dict.fromkeys([*FIRST_COLUMNS, *map(str, results.data_vars)]) if name in results
    ]
    for name, values in results.coords.items():
        if values.dims == ("member",) and name != "member":
            columns[_header(str(name), values)] = values
    for name in names:
        values = results[name]
        own = [dim for dim in values.dims if dim not in run]
        if not {"scenario", "year"} <= set(values.dims):
            continue
        if not own:
            columns[_header(name, values)] = values
        elif parts := dict(split_total(name, results)):
            columns |= {_header(part, each): each for part, each in parts.items()}
        elif values.attrs.get("aggregation") == "total":
            columns[_header(name, values)] = values.sum(own, skipna=False)
    columns |= {_header(name, values): values for name, values in last_columns(results)}
    if "failure" in results and results["failure"].dims == ("member",):
        columns["failure"] = results["failure"]
    bare = {name: values.variable for name, values in columns.items()}
    table = xr.Dataset(bare, {dim: results[dim].values for dim in run}).to_dataframe(dim_order=run)
    return table.reset_index()


def _cells(values: np.ndarray) -> list[object]:
    if values.dtype.kind == "f":
        numbers = values.tolist() if values.dtype == float else values.astype(str).tolist()
        return ["" if gap else each for each, gap in zip(numbers, np.isnan(values).tolist(), strict=True)]
    if values.dtype.kind in "biu":
        return list(values.tolist())
    return [
        "" if gap else as_inert_text(each) for each, gap in zip(values.tolist(), pd.isna(values), strict=True)
    ]


def columns_to_csv(columns: Sequence[tuple[object, np.ndarray]], *, for_spreadsheets: bool = False) -> bytes:
    """Excel misreads accents unless a byte-order mark comes first, which some other readers trip over."""
    content = io.StringIO()
    writer = csv.writer(content, lineterminator="\n")
    writer.writerow([as_inert_text(name) for name, _ in columns])
    writer.writerows(zip(*(_cells(values) for _, values in columns), strict=True))
    text = content.getvalue()
    return text.encode("utf-8-sig" if for_spreadsheets and not text.isascii() else "utf-8")


def to_csv(table: pd.DataFrame, *, for_spreadsheets: bool = False) -> bytes:
    columns = [(name, values.to_numpy()) for name, values in table.items()]
    return columns_to_csv(columns, for_spreadsheets=for_spreadsheets)

"""The plugin `forcing`: a table with a row for each step."""

from __future__ import annotations

import re

import pandas as pd
import xarray as xr
from pydantic import Field

from coupler.errors import InputError
from coupler.external.forcing import Forcing, ForcingOptions
from coupler.external.options import Name
from coupler.tables.cells import read_cells
from coupler.tables.grid import Cells
from coupler.tables.header import find_header
from coupler.tables.reader import read_table
from coupler.tables.schema import Column, Schema, TableSource
from coupler.tables.table import Table

_DATE = Column("date", "date", aliases=("time", "month", "datetime"))
_TIME_OF_DAY = re.compile(r"(?:T|\s)(\d{1,2}):(\d\d)(?::(\d\d))?(?:\.\d+)?\s*([AP]M)?", re.I)
_OFFSET = re.compile(r":\d\d(?:\.\d+)?\s*([+-])(\d\d):?(\d\d)?$")
_MARKS_OF_NO_VALUE = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768)


class TableOptions(ForcingOptions):
    file: TableSource = Field(description="A column `date`, and one for each variable, with its unit")
    by: Name | None = Field(None, description="A column of labels, such as station, if there are several")


def _time_of_day(cell: object) -> pd.Timedelta:
    if (found := _TIME_OF_DAY.search(str(cell))) is None:
        return pd.Timedelta(0)
    hour = int(found[1]) % 12 + 12 * (found[4].upper() == "PM") if found[4] else int(found[1])
    return pd.Timedelta(hours=hour, minutes=int(found[2]), seconds=int(found[3] or 0))


def _offset(cell: object) -> pd.Timedelta:
    found = _OFFSET.search(str(cell).strip())
    return pd.Timedelta(f"{found[1]}{found[2]}:{found[3] or '00'}:00" if found else 0)


def _times(table: Table, cells: Cells) -> pd.Series:
    """The table reader keeps only the day. Hours are those of winter time."""
    written = pd.Series(
        [cells.rows[row - 1][table.sources["date"]] for row in table.frame.index], table.frame.index, object
    )
    hours, offsets = written.map(_time_of_day), written.map(_offset)
    if hours.nunique() > 1:
        hours -= offsets - offsets.min()
    return pd.to_datetime(table.frame["date"]) + hours


class TableForcing(Forcing[TableOptions]):
    """Hourly, daily or monthly series from a table, for models that take several steps a year."""

    options_type = TableOptions

    def series(self) -> xr.Dataset:
        source, by = self.options.file, self.options.by
        if source.file is None:
            raise InputError("file: no table is named. Give its path.")
        cells = read_cells(source)
        keys = (_DATE, *([Column(by, "label")] if by else []))
        schema = Schema("forcing", keys, others="number")
        table = read_table(source, schema, cells=cells, currency=self.options.currency)
        frame = table.frame.assign(date=_times(table, cells)).rename(columns={"date": "time"})
        index = ["time", *([by] if by else [])]
        if (repeated := frame.duplicated(index)).any():
            raise table.error(
                repeated.idxmax(),
                "date",
                "this time appears twice",
                "Remove one, or name its label column as 'by'",
            )
        data = xr.Dataset.from_dataframe(frame.set_index(index)).assign_attrs(source=table.place)
        units = {each.position: each.unit for each in find_header(cells, schema, source).headings}
        for name in map(str, data):
            if not (unit := source.units.get(name) or units.get(table.sources.get(name, -1))):
                raise table.error(
                    None, name, "it has no unit", f"Head it like '{name} [mm/d]', with 1 for none"
                )
            data[name].attrs["units"] = unit
            for row, mark in frame[name][frame[name].isin(_MARKS_OF_NO_VALUE)].items():
                raise table.error(
                    row,
                    name,
                    f"{mark:g} seems to mark a gap",
                    f"Fill it, or declare it with 'missing: [{mark:g}]'",
                )
        if not data:
            raise table.error(None, None, "there is no column of values", "Add one beside the dates")
        return data.rename({name: re.sub(r"\W", "_", str(name)) for name in data})

"""Reads the tables that SWAT+ prints."""

import calendar
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coupler import InputError, SolveError

from .text import TextFile

_DAY, _YEAR, _UNIT = 0, 3, 4
_TRAILING_LABELS = ("plant_cov", "mgt_ops")


def read_output(
    path: Path, columns: Sequence[str], units: int, years: range, daily: bool = False
) -> dict[str, NDArray[np.float64]]:
    """Columns by name, over (year or day, object). Every object must appear once at every time."""
    if not path.is_file():
        raise SolveError(f"SWAT+ did not write {path.name}. Check that the executable is revision 62.")
    try:
        return _parse(TextFile.parse(path, path.read_bytes(), heading=3), columns, units, years, daily)
    except InputError as error:
        problem = str(error).removeprefix(str(path)).split(". Write ")[0]
        raise SolveError(f"SWAT+ wrote an unusable {path.name}{problem}.") from None


def _parse(
    file: TextFile, columns: Sequence[str], units: int, years: range, daily: bool
) -> dict[str, NDArray[np.float64]]:
    header = file.heading[1].split()
    for column in columns:
        if column not in header:
            raise InputError(f"{file.path}: it has no column {column}")
    positions = [header.index(column) for column in columns]
    numeric_width = len([name for name in header if name not in _TRAILING_LABELS])
    lengths = [(365 + calendar.isleap(year)) if daily else 1 for year in years]
    starts = dict(zip(years, np.cumsum([0, *lengths]), strict=False))
    table = np.full((len(columns), sum(lengths), units), np.nan)
    for line in file.lines:
        # Numbers too wide for their field run together, which would shift the columns after them.
        shifted = len(line.words) != len(file.lines[0].words) or len(line.words) < numeric_width
        if shifted:
            raise line.error(f"{len(line.words)} values under {len(header)} headings")
        year = line.integer(_YEAR, years[0], years[-1])
        time = starts[year] + (line.integer(_DAY, 1, lengths[year - years[0]]) - 1 if daily else 0)
        unit = line.integer(_UNIT, 1, units) - 1
        if not np.isnan(table[0, time, unit]):
            raise line.error(f"object {unit + 1} is printed twice")
        table[:, time, unit] = [line.real(position) for position in positions]
    if missing := int(np.isnan(table[0]).sum()):
        raise InputError(f"{file.path}: {missing} of {table[0].size} rows are missing")
    return dict(zip(columns, table, strict=True))

"""Daily tables as agencies hand them out: AEMET, CAMELS, Caravan, GRDC and USGS.

Each is known by its first lines, and gives the general reader its cells and what it leaves unsaid.
"""

from __future__ import annotations

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from coupler import (
    Cells,
    InputError,
    Schema,
    Table,
    TableSource,
    read_cells,
    read_file,
    read_table,
    record_file,
)
from coupler_hydro.weather import limits

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")
_START = 2**18  # bytes, enough for any header
_HEADER_ROWS, _HEADER_COLUMNS = 1000, 60
_USGS_HEADER = {"agencycd", "siteno"}

_CAMELS_FORCING = ("year", "month", "day", "hour", "dayl", "prcp", "srad", "swe", "tmax", "tmin", "vp")
_CAMELS_FLOW = ("gauge", "year", "month", "day", "flow", "flag")
# What USGS writes in place of a flow: ice, a faulty or seasonal gauge, backwater and so on.
_USGS_GAPS = ("Ice", "Eqp", "Ssn", "Dis", "Bkw", "Mnt", "Rat", "Fld", "Pr", "Tst", "***", "-999999")
_USGS_DRY = ("Dry", "ZFl")
_AEMET_ANGLE = re.compile(r"(\d{2,3})(\d\d)(\d\d)([NSEW])")


@dataclass(frozen=True)
class Layout:
    """`settings` are those of a table, and yield to the user's. `code` names the station or gauge.

    Weather that `is_areal` is the mean over a catchment.
    """

    cells: Cells | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    code: str | None = None
    is_areal: bool = False

    def read(self, source: TableSource, schema: Schema) -> Table:
        ours, update = {column.name for column in schema.columns}, {}
        settings = self.settings | {"constants": {"gauge": self.code} if self.code else {}}
        for name, value in settings.items():
            given = getattr(source, name)
            if isinstance(value, dict):
                # The user's other column need not be in the unit of ours.
                own = {
                    k for k, v in source.columns.items() if v != self.settings.get("columns", {}).get(k, v)
                }
                update[name] = {k: v for k, v in value.items() if k in ours - own} | given
            else:
                update[name] = (*value, *given) if isinstance(value, tuple) else given or value
        return read_table(source.model_copy(update=update), schema, cells=self.cells)


def read_published(source: TableSource, schema: Schema) -> Table:
    return layout_of(source, schema.name).read(source, schema)


def layout_of(source: TableSource, sheet_hint: str = "weather") -> Layout:
    """Any other table has a layout of its cells alone."""
    path = source.file
    assert path is not None
    if path.suffix.lower() in NETCDF_SUFFIXES:
        return _caravan_netcdf(path)
    start = _start_of(path)
    for sign, read in _NO_TABLES:
        if sign.match(start):
            return read(source, path)
    # These open with comments, which may be many and in any encoding.
    for sign, separator in _COMMENTED:
        if sign.search(start):
            source = _as_ascii(source, separator)
    cells = read_cells(source, sheet_hint=sheet_hint)
    # By the header's cells, a file is known even after a spreadsheet has saved it.
    for at, row in enumerate(cells.rows[:_HEADER_ROWS]):
        names = [_key(cell) for cell in row[:_HEADER_COLUMNS]]
        if {"yyyymmdd", "hh:mm"} <= {*names}:
            return _grdc(cells, at, names)
        if {*names} >= _USGS_HEADER:
            return _usgs(cells, at, source)
        if any(name.startswith(("totalprecipitationsum", "temperature2m")) for name in names):
            units = {"flow": "mm/d"} if "streamflow" in names else {}
            return Layout(cells, {"units": units}, path.stem, is_areal=True)
    return Layout(cells)


def _start_of(path: Path) -> str:
    """Nothing for a file that cannot be read, of which the general reader tells."""
    start = b""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(_START)
    encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return start.decode(encoding, "ignore").replace("\r\n", "\n").replace("\r", "\n")


def _key(cell: object) -> str:
    return re.sub(r"[\s_-]+", "", str(cell)[:100]).lower()


def _as_ascii(source: TableSource, separator: str) -> TableSource:
    settings = {"separator": source.separator or separator, "encoding": source.encoding or "latin-1"}
    return source.model_copy(update=settings)


def _words(source: TableSource, most: int) -> list[list[Any]]:
    rows = read_cells(_as_ascii(source, "\t")).rows
    return [" ".join(map(str, row)).split(maxsplit=most) for row in rows]


def _grdc(cells: Cells, at: int, names: list[str]) -> Layout:
    flow = next((names.index(name) for name in ("value", "original") if name in names), None)
    if flow is None:
        return Layout(cells)
    rows, comments = cells.rows, "\n".join(str(row[0]) for row in cells.rows[:at] if row)
    if "calculated" in names:
        # A month that the agency did not report may have been worked out from its days.
        for number, row in enumerate(rows[at + 1 :], at + 1):
            if str(cells.get(number, flow)).startswith("-999"):
                row[flow] = cells.get(number, names.index("calculated"))
    code = re.search(r"^# *GRDC-No\.?: *(\d+)", comments, re.M)
    settings = {
        "columns": {"date": str(rows[at][names.index("yyyymmdd")]), "flow": str(rows[at][flow])},
        "units": {"flow": "m3/s"},
        "missing": ("-999",),
        "header_row": at + 1,
        "decimal": None if any("," in str(cells.get(each, flow)) for each in range(at, len(rows))) else ".",
    }
    return Layout(cells, settings, code and code[1])


def _usgs(cells: Cells, at: int, source: TableSource) -> Layout:
    """Each site has its own header and row of formats, and may have other columns than the last."""
    columns = {name: str(source.columns.get(name, name)) for name in ("gauge", "date", "flow")}
    rows: list[list[Any]] = [[] for _ in cells.rows]
    header: list[str] = []
    for number, row in enumerate(cells.rows[at:], at):
        if "USGS" not in row and {*map(_key, row)} >= _USGS_HEADER:
            header = list(map(_key, row))
            flow = _usgs_flow_column(header, f"{cells.place}, row {number + 1}", columns["flow"])
        elif any(row) and not str(row[0]).startswith("#") and not re.fullmatch(r"\d+[sdn]", str(row[0])):
            own = dict.fromkeys(header, "") | dict(zip(header, row, strict=False))
            parts = (str(own.get(f"{part}nu", 1)).removesuffix(".0") for part in ("year", "month", "day"))
            date = own.get("datetime", own.get("date", "-".join(parts)))
            if str(own.get("parametercd", "60")).lstrip("0") in ("60", "60.0"):
                rows[number] = [own["siteno"], date, "0" if own[flow] in _USGS_DRY else own[flow]]
    rows[at] = list(columns.values())
    settings = {"units": {"flow": "cfs"}, "missing": _USGS_GAPS, "header_row": at + 1, "columns": columns}
    return Layout(Cells(cells.place, rows, cells.separator), settings)


def _usgs_flow_column(header: list[str], place: str, chosen: str) -> str:
    if {"tzcd", "beginyr"} & {*header} or not {"datetime", "date", "monthnu"} & {*header}:
        raise InputError(f"{place}: these are not daily or monthly means. Download USGS's daily values.")
    found = [name for name in header if name.endswith("0006000003") or name in ("meanva", "flow")]
    if _key(chosen) in found:
        return _key(chosen)
    if len(found) > 1 or (found and chosen != "flow"):
        raise InputError(f"{place}: choose one column of mean discharge, with 'columns: {{flow: ...}}'.")
    if not found:
        raise InputError(f"{place}: there is no mean discharge. Download parameter 00060, statistic 00003.")
    return found[0]


def _camels_flow(source: TableSource, path: Path) -> Layout:
    rows = [list(_CAMELS_FLOW), *_words(source, len(_CAMELS_FLOW))]
    # The header is ours, so each row stands one line higher in the file.
    cells = Cells(str(path), rows, "\t", origins=_OneHigher())  # type: ignore[arg-type]
    return Layout(cells, {"units": {"flow": "cfs"}, "missing": ("-999",), "header_row": 1, "decimal": "."})


class _OneHigher:
    def __getitem__(self, row: int) -> list[tuple[int, int]]:
        return [(row - 1, column) for column in range(len(_CAMELS_FLOW) + 1)]


def _camels_forcing(source: TableSource, path: Path) -> Layout:
    """Columns go by position, as some of the headers are broken. Radiation is the mean of daylight."""
    rows = [[], [], [], [*_CAMELS_FORCING, "radiation"], *_words(source, len(_CAMELS_FORCING))[4:]]
    for number, row in enumerate(rows[4:], 5):
        try:
            if row:
                day = dict(zip(_CAMELS_FORCING, row, strict=True))
                row.append(f"{float(day['dayl']) * float(day['srad']) / 1e6:.4f}")
        except ValueError:
            raise InputError(
                f"{path}, row {number}: a day of CAMELS has {len(_CAMELS_FORCING)} numbers. Correct the row."
            ) from None
    settings = {"columns": {"precipitation": "prcp"}, "header_row": 4, "decimal": "."}
    return Layout(Cells(str(path), rows, "\t"), settings, path.stem.partition("_lump")[0], is_areal=True)


def is_caravan(path: Path) -> bool:
    """Whether a NetCDF file is one of Caravan's, which say nothing of their place."""
    from coupler_hydro.weather.cf import opened

    with opened(path) as dataset:
        names = {str(name).lower() for name in dataset.variables}
        return "total_precipitation_sum" in names and not names & {"lat", "latitude"}


def _caravan_netcdf(path: Path) -> Layout:
    from coupler_hydro.weather.cf import opened
    from coupler_hydro.weather.days import Clock

    with opened(path) as dataset:
        rain = dataset.get("total_precipitation_sum")
        if rain is None or rain.ndim != 1:
            raise InputError(f"{path}: this is not one catchment's file of Caravan. Give a table instead.")
        columns = {name: each for name, each in dataset.data_vars.items() if each.dims == rain.dims}
        if rain.size > 366 * limits.YEARS or len(columns) * rain.size > limits.CARAVAN_CELLS:
            raise InputError(f"{path}: beyond the limit of {limits.CARAVAN_CELLS:,} values. Give fewer days.")
        dates = np.datetime_as_string(Clock.of(rain, path).days().astype("datetime64[D]")).tolist()
        # As text, single precision keeps the digits that were written.
        values = [each.values.astype(str).tolist() for each in columns.values()]
    record_file(path)
    rows: list[list[Any]] = [["date", *map(str, columns)], *map(list, zip(dates, *values, strict=True))]
    return Layout(Cells(str(path), rows, ","), {"units": {"flow": "mm/d"}}, path.stem, is_areal=True)


def _aemet(source: TableSource, path: Path) -> Layout:
    """The days or the stations of AEMET OpenData. A row of the table is a record of the file."""
    content = read_file(path, limit=limits.JSON_BYTES)
    try:
        try:
            records = json.loads(content)
        except UnicodeDecodeError:
            records = json.loads(content.decode(source.encoding or "latin-1"))
        names = list(dict.fromkeys(name for record in records for name in record.keys()))  # noqa: SIM118
    except (ValueError, LookupError, RecursionError, AttributeError, TypeError) as error:
        raise InputError(
            f"{path}: not a list of AEMET's records ({str(error)[:80]}). Give one answer in each file."
        ) from None
    if len(records) > limits.JSON_RECORDS or len(names) > limits.JSON_FIELDS:
        raise InputError(
            f"{path}: beyond the limit of {limits.JSON_RECORDS:,} records or {limits.JSON_FIELDS} fields. "
            "Split it, or check that it is the right file."
        )
    rows = [names, *([_aemet_cell(name, record.get(name)) for name in names] for record in records)]
    place = {"latitude": "latitud", "longitude": "longitud", "elevation": "altitud", "station": "indicativo"}
    return Layout(Cells(str(path), rows, ";"), {"columns": {k: v for k, v in place.items() if v in names}})


def _aemet_cell(name: str, value: object) -> Any:
    if name in ("latitud", "longitud") and (angle := _AEMET_ANGLE.fullmatch(str(value))):
        degrees = int(angle[1]) + int(angle[2]) / 60 + int(angle[3]) / 3600
        return -degrees if angle[4] in "SW" else degrees
    return "" if value is None else str(value).strip()


_NO_TABLES = (
    (re.compile(r"\s{0,9}\d{7,15} +\d{4} +\d\d? +\d\d? +-?[\d.]+ +[A-Za-z:<>]+ *$", re.M), _camels_flow),
    (re.compile(r"(?:[ \t]*-?[\d.]+[ \t]*\n){3}.*dayl\(s\)", re.I), _camels_forcing),
    (re.compile(r'\s*\[\s*\{[^}]*"indicativo"'), _aemet),
)
_COMMENTED = (
    (re.compile(r"^YYYY-MM-DD;hh:mm;", re.M), ";"),
    (re.compile(r"^agency_cd\tsite_no\t", re.M), "\t"),
)

"""The OECD's inter-country tables (ICIO), whose labels are such as `AUS_01T02` and `AUS_HFCE`."""

from __future__ import annotations

import re
from dataclasses import replace

from coupler_macro.iotables.labels import quoted
from coupler_macro.iotables.reading.grid import Grid, Line

_COUNTRY = r"[A-Z]{2}[A-Z\d]"
_ROWS = {
    **dict.fromkeys(("TLS", "TAXSUB"), "product_taxes"),
    **dict.fromkeys(("VA", "VALU", "VA+TAXSUB"), "value_added"),
    **dict.fromkeys(("OUT", "OUTPUT"), "output"),
}
_COLUMNS = {
    **dict.fromkeys(("HFCE", "DPABR", "DIRP", "P33"), "households"),  # the last three are purchases abroad
    **dict.fromkeys(("NPISH", "NPS"), "npish"),
    "GGFC": "government",
    "GFCF": "investment",
    **dict.fromkeys(("INVNT", "INV"), "inventories"),
    "FD": "final_demand",
    "DISC": "other",
    **dict.fromkeys(("OUT", "TOTAL"), "output"),
}


def _code(line: Line) -> str:
    return re.sub(r"[ .]", "_", line.label.upper())


def recognises(grid: Grid) -> bool:
    has_households = any(
        re.fullmatch(rf"{_COUNTRY}_(HFCE|FD)|HFCE_{_COUNTRY}", _code(line)) for line in grid.columns
    )
    return has_households and any(_ROWS.get(_code(line)) == "value_added" for line in grid.rows)


def parse(grid: Grid) -> Grid:
    shared = {*map(_code, grid.rows)} & {*map(_code, grid.columns)}
    countries = {_code(line)[:4]: line.label[:4] for line in grid.rows if _code(line)[3:4] == "_"}

    def named(line: Line, meanings: dict[str, str]) -> Line:
        # Headings may have lost their capitals, and a final use finds its country by the rows' spelling.
        if line.side == "column" and (country := countries.get(_code(line)[:4])):
            line = replace(line, label=country + line.label[4:])
        first, _, rest = _code(line).partition("_")
        if rest and first in meanings and _code(line) not in shared:
            # The edition of 2016 puts the country last, where nothing else would look for it.
            return replace(line, label=f"{rest}_{first}", meaning=meanings[first])
        meaning = meanings.get(rest or first)
        return replace(line, meaning=meaning, is_sector=bool(rest) and not meaning and _code(line) in shared)

    rows = [named(line, _ROWS) for line in grid.rows]
    parts = dict.fromkeys(line.label[:3] for line in rows if re.match(r"(CN|MX)\d_", line.label))
    notes = [
        f"The industries of China or Mexico stand under {quoted(parts)}, and their final demand under CHN or "
        "MEX. `coupler io convert --regions` merges them."
    ]
    columns = [named(line, _COLUMNS) for line in grid.columns]
    return replace(grid, rows=rows, columns=columns, layout="OECD ICIO").noting(*notes * bool(parts))

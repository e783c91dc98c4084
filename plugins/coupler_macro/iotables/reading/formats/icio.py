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


def recognises(grid: Grid) -> bool:
    has_households = any(
        re.fullmatch(rf"{_COUNTRY}_(HFCE|FD)|HFCE_{_COUNTRY}", line.label) for line in grid.columns
    )
    return has_households and any(_ROWS.get(line.label) == "value_added" for line in grid.rows)


def parse(grid: Grid) -> Grid:
    shared = {line.label for line in grid.rows} & {line.label for line in grid.columns}

    def named(line: Line, meanings: dict[str, str]) -> Line:
        first, _, rest = line.label.partition("_")
        if rest and first in meanings and line.label not in shared:
            # The edition of 2016 puts the country last, where nothing else would look for it.
            return replace(line, label=f"{rest}_{first}", meaning=meanings[first])
        meaning = meanings.get(rest or first)
        return replace(line, meaning=meaning, is_sector=bool(rest) and not meaning and line.label in shared)

    rows = [named(line, _ROWS) for line in grid.rows]
    parts = dict.fromkeys(line.label[:3] for line in rows if re.match(r"(CN|MX)\d_", line.label))
    notes = [
        f"The industries of China or Mexico stand under {quoted(parts)}, and their final demand under CHN or "
        "MEX. `coupler io convert --regions` merges them."
    ]
    columns = [named(line, _COLUMNS) for line in grid.columns]
    return replace(grid, rows=rows, columns=columns, layout="OECD ICIO").noting(*notes * bool(parts))

"""The long layout of Eurostat and the OECD: one line for each cell of the table."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from coupler import Cells, Column, InputError, Schema, TableSource, read_table
from coupler_macro.iotables.labels import quoted
from coupler_macro.iotables.reading.grid import Grid, Line, require_size
from coupler_macro.iotables.vocabulary import match_key

_SCHEMA = Schema(
    "table",
    (
        Column("row", "label", aliases=("t_rows2", "t_rows", "prod_na", "prd_ava", "ind_ava")),
        Column("column", "label", aliases=("t_cols2", "t_cols", "induse", "prd_use", "ind_use", "col")),
        Column("value", gaps=True, aliases=("values", "obs_value")),
    ),
    others="label",
)
_ROWS_SEARCHED = 40
_CODE_AND_NAME = re.compile(r"([\w-]+): ?(.+)")
_ANNOTATIONS = ("obs_", "conf_", "flag", "last_update")


def is_long(cells: Cells, source: TableSource) -> bool:
    names = [{match_key(name) for name in (column.name, *column.aliases)} for column in _SCHEMA.columns]
    return bool(source.columns) or any(
        all(choices & {match_key(str(cell)) for cell in row[:50]} for choices in names)
        for row in cells.rows[:_ROWS_SEARCHED]
    )


def long_grid(source: TableSource) -> Grid:
    """The grid, with its sectors first."""
    table = read_table(source, _SCHEMA)
    frame, notes = table.frame.rename_axis(index=None), []
    names: dict[str, str] = {}
    for column in frame.columns.intersection(["row", "column", "stk_flow"]):
        # Eurostat's downloads may give each code with its name, as "P1:Output".
        parts = {label: _CODE_AND_NAME.fullmatch(label) for label in frame[column].unique()}
        if all(parts.values()):
            split = {label: (part[1], part[2]) for label, part in parts.items() if part}
            if len({code for code, _ in split.values()}) == len(split):
                frame = frame.assign(
                    **{column: frame[column].map({k: code for k, (code, _) in split.items()})}
                )
                names |= dict(split.values())
    flows = frame["stk_flow"].str.upper() if "stk_flow" in frame else pd.Series("DOM", frame.index)
    if (flows == "IMP").all():
        raise InputError(f"{table.place}: this is the table of imports. Give that of stk_flow DOM or TOTAL.")
    if flows.nunique() > 1 and (flows == "DOM").any():
        frame = frame[flows == "DOM"]
        notes.append("Of the flows in stk_flow, the domestic ones (DOM) were taken.")
    others = [name for name in frame.columns[3:] if not name.startswith(_ANNOTATIONS)]
    if (repeated := frame.duplicated(["row", "column"])).any():
        varying = [name for name in others if frame.groupby(["row", "column"])[name].nunique().max() > 1]
        if not varying:
            raise table.error(int(frame.index[repeated][0]), "row", "this cell is given twice", "Remove one")
        raise InputError(
            *(
                f"{table.place}: holds a table for each {name} ({quoted(frame[name].unique())}). Choose one "
                f"with --where {name}={frame[name].iloc[0]} (in a study, 'where:' for this table)."
                for name in varying
            )
        )
    require_size(table.place, frame["row"].nunique(), frame["column"].nunique())
    wide = frame.pivot(index="row", columns="column", values="value")
    wide = wide.reindex(index=frame["row"].unique(), columns=frame["column"].unique()).fillna(0.0)

    # Cells that are zero may be left out, and with them all of a product's row or column.
    in_rows, in_columns = ({match_key(label): label for label in axis} for axis in (wide.index, wide.columns))
    sectors = [
        key
        for key, label in (in_rows | in_columns).items()
        if label.startswith("CPA_") or (key in in_rows and key in in_columns)
    ]
    sectors.sort(key=lambda key: key.startswith("total"))
    is_sector = set(sectors)
    require_size(table.place, *(len(is_sector.union(keys)) for keys in (in_rows, in_columns)))

    def in_order(own: dict[str, str], other: dict[str, str]) -> list[str]:
        return [own.get(key) or other[key] for key in sectors] + [
            own[key] for key in own if key not in is_sector
        ]

    rows, columns = in_order(in_rows, in_columns), in_order(in_columns, in_rows)
    values = wide.reindex(index=rows, columns=columns, fill_value=0.0).to_numpy(dtype=np.float64)
    # Around the sectors, the codes say more than the names do.
    names = {label: names[label] for label in rows[: len(sectors)] if label in names}
    down, across = (
        [Line(side, label, names.get(label, "")) for label in labels]
        for side, labels in (("row", rows), ("column", columns))
    )
    titles = [str(frame[name].iloc[0]) for name in others]
    return Grid(table.place, down, across, values, titles, notes=tuple(notes))

"""The small tables that say how to merge, split or scale a table's sectors."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from coupler import Column, InputError, Schema, TableSource, read_table
from coupler_macro.iotables.labels import quoted
from coupler_macro.iotables.reading.water import sector_positions
from coupler_macro.iotables.splitting import split_sector
from coupler_macro.iotables.table import IOTable

Source = TableSource | Path | str

_SUBSECTORS = Schema(
    "subsectors",
    (Column("sector", "label"), Column("subsector", "label"), Column("share", minimum=0)),
    key=("subsector",),
)
_WEIGHTS = Schema(
    "weights",
    (
        Column("subsector", "label"),
        Column("side", "label"),
        Column("partner", "label"),
        Column("weight", minimum=0),
    ),
    key=("subsector", "side", "partner"),
)
_SIDES = ("purchases", "sales")


def read_groups(
    source: Source, labels: pd.Index, noun: str = "sector", *, whole: bool = False
) -> dict[str, str]:
    """Label -> group. A `whole` classification must list every label, and may list others too."""
    schema = Schema(
        "groups", (Column(noun, "label"), Column("group", "label", aliases=("aggregate",))), key=(noun,)
    )
    given = read_table(source, schema)
    labels = labels.unique()
    if not whole:
        return dict(zip(labels[given.positions(noun, labels)], given.frame["group"], strict=True))
    groups = dict(zip(given.frame[noun], given.frame["group"], strict=True))
    if unlisted := [label for label in labels if label not in groups]:
        raise InputError(
            f"{given.place}: the table's {noun} {quoted(unlisted)} has no group. Add a row for each."
        )
    return {label: groups[label] for label in labels}


def read_by_sector(source: Source, table: IOTable, *columns: Column, currency: str = "EUR") -> pd.DataFrame:
    """The listed sectors' values, under the table's own labels."""
    schema = Schema("sectors", (Column("sector", "label", aliases=("code",)), *columns), key=("sector",))
    given = read_table(source, schema, currency=currency)
    return given.frame.drop(columns="sector").set_axis(table.sectors[sector_positions(given, table)])


def read_sizes(source: Source, table: IOTable) -> tuple[pd.Series, pd.Series | None]:
    """Each sector's regional and national size; or its regional output and None."""
    columns = [Column(name, minimum=0, required=False) for name in ("regional", "national")]
    sizes = read_by_sector(
        source, table, *columns, Column("output", unit=table.unit, minimum=0, required=False)
    )
    place = source.file if isinstance(source, TableSource) else source
    if set(sizes) not in ({"output"}, {"regional", "national"}):
        raise InputError(f"{place}: give the columns 'regional' and 'national', or else 'output' alone.")
    if unlisted := [label for label in table.sectors if label not in sizes.index]:
        raise InputError(
            f"{place}: {quoted(unlisted)} has no size. Add a row for each; 0 if the region lacks it."
        )
    return sizes.iloc[:, 0], sizes.get("national")


def split_as_listed(table: IOTable, subsectors: Source, weights: Source | None = None) -> IOTable:
    """Splits every sector that `subsectors` lists, in the order of the table."""
    listed = read_table(subsectors, _SUBSECTORS)
    parts = listed.frame.assign(position=sector_positions(listed, table))
    known = pd.DataFrame(columns=[column.name for column in _WEIGHTS.columns])
    if weights is not None:
        given = read_table(weights, _WEIGHTS)
        known = given.frame.assign(
            subsector=parts["subsector"].to_numpy()[given.positions("subsector", parts["subsector"])],
            side=pd.Index(_SIDES)[given.positions("side", _SIDES)],
        )
    sectors = table.sectors
    for position, own in parts.groupby("position"):
        lines: dict[str, dict[str, dict[str, float]]] = {side: {} for side in _SIDES}
        for row in known[known["subsector"].isin(own["subsector"])].itertuples():
            lines[row.side].setdefault(row.partner, {})[row.subsector] = row.weight
        shares = dict(zip(own["subsector"], own["share"], strict=True))
        try:
            table = split_sector(table, sectors[position], shares, **lines)
        except InputError as error:
            raise InputError(f"{listed.place}, splitting '{sectors[position]}': {error}") from None
    return table

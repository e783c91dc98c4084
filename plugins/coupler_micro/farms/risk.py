"""Risk from yearly series of prices and yields, each taken relative to its own mean."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coupler import InputError, Table, TableSource, conversion_factor, read_table
from coupler_micro.farms.data import Farms, without_rounding
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.schemas import FAOSTAT, YIELDS
from coupler_micro.solver.workspace import Floats

FEWEST_YEARS = 3


def with_series(
    farms: Farms,
    prices: Table | None,
    yields: Table | None,
    options: FarmOptions,
    note: Callable[[str], None],
) -> Farms:
    """The farms with the deviations that the series imply; unchanged if there are none."""
    names = {
        kind: farms.crops[f"{kind}_series"].where(lambda given: given != "", farms.crops.index)
        for kind in ("price", "yield")
    }
    # In each list, a later source replaces the series of the same name.
    sources: dict[str, list[pd.DataFrame]] = {"price": [], "yield": []}

    def add(kind: str, table: Table, *, all_meant: bool = True) -> pd.DataFrame:
        table = _respelt(_respelt(table, "series", names[kind]), "zone", _zones(farms))
        series = _by_year(table, kind)
        used = series[series.index.isin(names[kind], level="series")]
        if used.empty:
            raise InputError(
                f"{table.place}: no crop uses any of its series, such as '{series.index[0][0]}'. "
                f"Name them in the column '{kind}_series' of the crops table."
            )
        unused = series.index.unique("series").difference(names[kind])
        if all_meant and len(unused):
            note(f"Series of {kind}s that no crop uses: {len(unused)}, such as '{unused[0]}'.")
        sources[kind].append(used)
        return used

    for kind, table in (("price", prices), ("yield", yields)):
        if table is not None:
            add(kind, table)
    if (source := options.faostat_prices) and source.file:
        table, currency = _faostat_prices(source)
        series = add("price", table, all_meant=False)
        use = "their variation only"
        if options.exchange_rate is not None:
            price = (
                names["price"]
                .map(series.mean(axis=1).droplevel("zone") * options.exchange_rate)
                .to_numpy(float)
            )
            farms = replace(farms, revenue=np.where(np.isnan(price), farms.revenue, price * farms.tonnes))
            use = f"also their means, at {options.exchange_rate:g} {options.currency} per {currency}"
        note(f"{len(series)} price series come from {source.file.name}: {use}.")
    for source in options.provincial_yields:
        used = add("yield", read_table(source, YIELDS)).index.unique("series")
        file = source.file and source.file.name
        note(f"The variation of the yield series {', '.join(used)} comes from {file}.")
    given = [*sources["price"], *sources["yield"]]
    if not given:
        return farms
    years = sorted(set.intersection(*(set(series.dropna(axis=1, how="all").columns) for series in given)))
    if len(years) < FEWEST_YEARS:
        raise InputError(
            f"the series of prices and yields have {len(years)} years in common. "
            f"Give at least {FEWEST_YEARS}."
        )
    if farms.deviations.any():
        note("Risk comes from the series of prices and yields, not from the years of the activities table.")
    price, tonnes = (_relative(farms, kind, names[kind], sources[kind], years, note) for kind in names)
    revenue = farms.revenue[:, :, None] * price * tonnes
    deviations = (revenue - revenue.mean(axis=2, keepdims=True)) / np.sqrt(len(years) - 1)
    return replace(farms, deviations=without_rounding(deviations, farms.revenue))


def _respelt(table: Table, column: str, known: Iterable[str]) -> Table:
    """The table with each label spelt as the known one that it stands for, if there is any."""
    frame, names = table.frame, sorted(set(known))
    distinct = frame[column].drop_duplicates()
    spelling: dict[str, str] = {}
    for row, label in distinct[~distinct.isin(["", *names])].items():
        with suppress(InputError):
            spelling[label] = names[replace(table, frame=frame.loc[[row]]).positions(column, names)[0]]
    meant = distinct.replace(spelling)
    for row in distinct.index[meant.duplicated()][:1]:
        problem = f"'{meant[row]}' is spelt in two ways"
        raise table.error(row, column, problem, "Spell it alike in all rows")
    return replace(table, frame=frame.assign(**{column: frame[column].replace(spelling)}))


def _zones(farms: Farms) -> NDArray[np.str_]:
    return np.array(farms.agents.get("zone", [""] * len(farms.agents)), str)


def _by_year(table: Table, column: str) -> pd.DataFrame:
    """Rows by series and zone, columns by year. Statistics write 0 for a year without data."""
    series = table.frame.pivot(index=["series", "zone"], columns="year", values=column)
    series = series.where(series > 0).dropna(how="all")
    if series.empty:
        raise table.error(None, column, "no value is above zero", "Fill in the column")
    return series


def _faostat_prices(source: TableSource) -> tuple[Table, str]:
    """Value over production, per tonne, and the currency."""
    table = read_table(source, FAOSTAT)
    frame = table.frame.set_index("item")
    years = [name for name in frame if name.isdigit()]
    production, value = (frame[frame["element"] == element] for element in ("Production", "Prod_Value"))
    if not years or production.empty or value["unit"].nunique() != 1:
        remedy = "Give the elements 'Production' and 'Prod_Value', in one currency, with a column a year"
        raise table.error(None, None, "it holds no production and value by year", remedy)
    currency = value["unit"].iloc[0]
    tonnes = production[years].mul([conversion_factor(unit, "t") for unit in production["unit"]], axis=0)
    price = (
        (value[years] / tonnes.where(tonnes > 0))
        .rename(columns=int)
        .rename_axis(index="series", columns="year")
    )
    long = price.stack().rename("price").reset_index().assign(zone="")
    return replace(table, frame=long, sources={}), currency


def _relative(
    farms: Farms,
    kind: str,
    names: pd.Series,
    sources: list[pd.DataFrame],
    years: list[int],
    note: Callable[[str], None],
) -> Floats:
    """By agent, crop and year, with mean 1."""
    relative = np.ones((*farms.area.shape, len(years)))
    if not sources:
        return relative
    by_name = {
        name: zones.droplevel("series")[years].dropna(how="all")
        for source in sources
        for name, zones in source.groupby(level="series")
    }
    zones = _zones(farms)
    steady, gaps = [], set()
    for position, (crop, name) in enumerate(names.items()):
        growers = np.flatnonzero(farms.known[:, position])
        if name not in by_name:
            if farms.crops.at[crop, f"{kind}_series"]:
                raise InputError(
                    f"crops: the {kind}_series '{name}' of '{crop}' is in no table of {kind}s. Add it, or "
                    "leave the cell blank."
                )
            steady += [crop] if len(growers) else []
            continue
        series = by_name[name]
        rows = series.index.get_indexer(np.where(np.isin(zones[growers], series.index), zones[growers], ""))
        for agent in growers[rows < 0][:1]:
            raise InputError(
                f"{kind}s: the series '{name}' has no values from {years[0]} to {years[-1]} for the zone "
                f"'{zones[agent]}' of agent '{farms.agents.index[agent]}'. "
                "Add them, or rows with a blank zone."
            )
        values = series.to_numpy()[rows]
        gaps |= {(name, rows[i], year) for i, year in np.argwhere(np.isnan(values))}
        relative[growers, position] = np.nan_to_num(
            values / np.nanmean(values, axis=1, keepdims=True), nan=1.0
        )
    if gaps:
        note(f"Gaps in the {kind} series from {years[0]} to {years[-1]} take the series' mean: {len(gaps)}.")
    if steady:
        note(
            f"Crops with no {kind} series, whose {kind} counts as certain: {len(steady)}, "
            f"such as '{steady[0]}'."
        )
    return relative

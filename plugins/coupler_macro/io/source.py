"""Where the `io` and `io_lp` models get their economy: the economy folder, or a table of the user's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coupler import InputError, Model
from coupler_macro.economy.building import currency_per_unit
from coupler_macro.economy.loading import load
from coupler_macro.gtap.as_table import from_gtap
from coupler_macro.iotables import IOTable, read_io_table, read_water
from coupler_macro.iotables.labels import Array, require_known


@dataclass(frozen=True)
class Source:
    """`table`, in currency, and `water` run through the sectors of each region in turn."""

    table: IOTable
    water: pd.DataFrame | None  # blue, green, and perhaps employment and group
    regions: tuple[str, ...]
    sectors: tuple[str, ...]
    categories: tuple[str, ...]
    gdp: Array
    land_area: Array | float = 0.0


def from_economy(model: Model[Any]) -> Source:
    if model.options.water is not None:
        raise InputError("'water' goes with 'table'. For an economy folder, set 'tables: {water: FILE}'.")
    economy = load(model)
    database, water = economy.database, None
    table = from_gtap(database, economy.money_unit)
    if economy.blue_water is not None:
        amounts = {"blue": economy.blue_water, "green": economy.green_water, "employment": economy.employment}
        water = pd.DataFrame({name: a.ravel() for name, a in amounts.items() if a is not None}, table.sectors)
        if economy.water_groups is not None:
            water["group"] = np.tile(economy.water_groups, len(database.regions))
    gdp = economy.money_unit * database.gdp
    return Source(
        table, water, database.regions, database.sectors, economy.categories, gdp, economy.land_area
    )


def read_own_table(model: Model[Any]) -> IOTable:
    """The table that the option `table` names, in units of currency. How it was read becomes notes."""
    options = model.options
    table = read_io_table(options.table, options.layout)
    for note in table.notes:
        model.note(note)
    return table.scaled(currency_per_unit(model, table, options.table.file), options.currency)


def from_table(model: Model[Any], table: IOTable, water_users: IOTable | None = None) -> Source:
    """`water_users` is the table to match the water to, if `table` lacks some outputs."""
    options = model.options
    for name in ("gtap", "national_table", "regional_shares", "aggregation"):
        if getattr(options, name) is not None:
            raise InputError(
                f"'{name}' is for the economy folder, which 'table' and 'multipliers' replace. Give an "
                "input-output table as 'table'."
            )
    places = table.locations
    if places is None:
        places = pd.DataFrame({"region": options.region, "sector": table.sectors})
    regions, sectors = (tuple(places[level].unique()) for level in ("region", "sector"))
    if not pd.MultiIndex.from_frame(places).equals(pd.MultiIndex.from_product([regions, sectors])):
        raise InputError("table: the model needs the same sectors in every region, listed region by region.")
    categories = tuple(dict.fromkeys(options.categories or ()))
    require_known(categories, sectors, "categories")
    water = None
    if options.water is not None:
        water, notes = read_water(options.water, water_users or table)
        for note in notes:
            model.note(note)
    return Source(table, water, regions, sectors, categories, _gdp(table, regions))


def income(table: IOTable) -> Array:
    """What each sector adds to GDP: its value added and the taxes on its purchases."""
    return (table.value_added + table.inputs_of("product_taxes")).to_numpy()


def _gdp(table: IOTable, regions: tuple[str, ...]) -> Array:
    gdp, paid = income(table).reshape(len(regions), -1).sum(1), table.final_inputs_of("product_taxes")
    for number, region in enumerate(regions):
        is_own = [len(regions) == 1 or table.region_of(use) == region for use in paid.index]
        gdp[number] += paid[is_own].sum()
    return gdp

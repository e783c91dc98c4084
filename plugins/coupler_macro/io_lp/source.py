"""Where the `io_lp` model gets its economy: a table of the user's, or the economy folder."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coupler import InputError, Model
from coupler_macro.economy import load
from coupler_macro.economy.satellites import WATER_GROUPS
from coupler_macro.io.sources import _gdp
from coupler_macro.iotables import IOTable, from_gtap, read_water
from coupler_macro.iotables.labels import Array, require_known
from coupler_macro.iotables.options import load_table


@dataclass(frozen=True)
class Source:
    """`table`, in currency, and `water` run through the sectors of each region in turn."""

    table: IOTable
    water: pd.DataFrame  # blue, green, group and perhaps employment
    regions: tuple[str, ...]
    sectors: tuple[str, ...]
    categories: tuple[str, ...]
    gdp: Array
    land_area: Array | float = 0.0


def load_source(model: Model[Any]) -> Source:
    return _from_economy(model) if model.options.table is None else _from_table(model)


def _from_economy(model: Model[Any]) -> Source:
    if model.options.water is not None:
        raise InputError("'water' goes with 'table'. For an economy folder, set 'tables: {water: FILE}'.")
    economy = load(model)
    if economy.blue_water is None:
        raise InputError(
            "the drought programme needs water use. Add water.csv, with the columns region, sector, blue and "
            "green, to the economy's folder, or name its file under 'tables: {water: ...}'."
        )
    database = economy.database
    table = from_gtap(database, economy.money_unit)
    amounts = {"blue": economy.blue_water, "green": economy.green_water, "employment": economy.employment}
    water = pd.DataFrame({name: a.ravel() for name, a in amounts.items() if a is not None}, table.sectors)
    water["group"] = np.tile(economy.water_groups, len(database.regions)) if economy.water_groups else ""
    gdp = economy.money_unit * database.gdp
    return Source(
        table, water, database.regions, database.sectors, economy.categories, gdp, economy.land_area
    )


def _from_table(model: Model[Any]) -> Source:
    options = model.options
    for name in ("gtap", "aggregation", "national_table", "regional_shares"):
        if getattr(options, name) is not None:
            raise InputError(f"'{name}' does not go with 'table'. Give one economy.")
    if options.water is None:
        raise InputError("'table' needs 'water' too. Name a file with the columns sector, blue and green.")
    table = load_table(model)
    water, notes = read_water(options.water, table)
    for note in notes:
        model.note(note)
    water["group"] = water["group"].str.lower().str.replace(" ", "_") if "group" in water else ""
    require_known(
        sorted(set(water["group"]) - {""}), WATER_GROUPS, str(options.water.file), "use for the group"
    )

    places = table.locations
    if places is None:
        places = pd.DataFrame({"region": options.region, "sector": table.sectors})
    regions, sectors = (tuple(places[level].unique()) for level in ("region", "sector"))
    if not pd.MultiIndex.from_frame(places).equals(pd.MultiIndex.from_product([regions, sectors])):
        raise InputError("table: the model needs the same sectors in every region, listed region by region.")
    require_known(options.categories or (), sectors, "categories")
    return Source(table, water, regions, sectors, tuple(options.categories or ()), _gdp(table, regions))

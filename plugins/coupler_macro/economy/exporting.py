"""Writing an economy as a data folder of GTAP long tables, which every macro model reads back."""

from pathlib import Path

import numpy as np
import pandas as pd

from coupler import Model, write_atomically
from coupler_macro.economy.loading import Economy, load
from coupler_macro.gtap.options import EconomyOptions
from coupler_macro.gtap.writing import write_database


class Loader(Model[EconomyOptions]):
    """Loads an economy, as a macro model would, and does nothing with it."""

    options_type = EconomyOptions
    variables = ()

    def setup(self) -> None:
        self.economy = load(self)

    def step(self) -> None:
        """An economy by itself does not change."""


def write_economy(economy: Economy, folder: Path) -> None:
    """Writes basedata, parameters and sets, and the tables of land and water if there are any."""
    database = economy.database
    write_database(database, folder)
    if economy.categories:
        places = pd.MultiIndex.from_product(
            [database.regions, economy.categories], names=["region", "category"]
        )
        _write(pd.DataFrame({"area [ha]": economy.land_area.ravel()}, places), folder / "land.csv")
    amounts = {
        "blue [m3]": economy.blue_water,
        "green [m3]": economy.green_water,
        "employment": economy.employment,
    }
    if economy.blue_water is not None:
        places = pd.MultiIndex.from_product([database.regions, database.sectors], names=["region", "sector"])
        water = pd.DataFrame({name: a.ravel() for name, a in amounts.items() if a is not None}, places)
        used = water.any(axis=1)
        if economy.water_groups is not None:
            groups = np.tile(economy.water_groups, len(database.regions))
            if (groups[used] != "").all():
                water["group"] = groups
        _write(water[used], folder / "water.csv")


def _write(table: pd.DataFrame, path: Path) -> None:
    with write_atomically(path) as scratch:
        table.to_csv(scratch, lineterminator="\n")

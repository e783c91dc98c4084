"""Builds the tables of configs/drought-allocation: the Douro example's Spain, as one region."""

from pathlib import Path

import numpy as np
import pandas as pd

from coupler_macro.economy.exporting import Loader
from coupler_macro.gtap.as_table import from_gtap
from coupler_macro.iotables import aggregate

from .economy_facts import HOME_REGIONS
from .facts import FOLDER, SECTORS

ORIGINS = (
    ("table", "all flows", "assumed", "The Spanish regions of the Douro example, added up"),
    (
        "water",
        "blue, green, employment, group",
        "assumed",
        "The Spanish regions of the Douro example, added up",
    ),
    ("study", "climate and policy cuts", "published", "Freire-González et al. (2018), Tables 1 and 2"),
    ("study", "cap of 90% on losses", "published", "Freire-González et al. (2018), Table 6"),
)


def build(folder: Path) -> None:
    economy = Loader.create(data=FOLDER / "economy").economy
    world = aggregate(from_gtap(economy.database), regions=dict.fromkeys(HOME_REGIONS, "spain"))
    spain = [f"spain.{sector}" for sector in SECTORS]
    flows, output = world.flows.loc[spain, spain].round(1), world.output[spain].round(1)
    inputs = {
        "imports": world.flows.drop(index=spain)[spain].sum().round(1),
        "taxes on products": world.inputs_of("product_taxes")[spain].round(1),
    }
    inputs |= {"value added": output - flows.sum() - sum(inputs.values()), "output": output}
    table = pd.concat([flows.assign(**{"final demand": output - flows.sum(axis=1)}), pd.DataFrame(inputs).T])
    plain = dict(zip(spain, SECTORS, strict=True))
    table = table.rename(index=plain, columns=plain).round(1) + 0.0

    amounts = {"blue [hm3]": economy.blue_water / 1e6, "green [hm3]": economy.green_water / 1e6}
    amounts["employment"] = economy.employment
    water = pd.DataFrame({name: np.rint(a.sum(0)).astype(int) for name, a in amounts.items()}, SECTORS)
    origins = pd.DataFrame(ORIGINS, columns=["table", "input", "status", "source"])
    texts = {
        "table": "Unit: million EUR\n" + table.to_csv(index_label="sector", lineterminator="\n"),
        "water": water.assign(group=economy.water_groups).to_csv(index_label="sector", lineterminator="\n"),
        "origins": origins.to_csv(index=False, lineterminator="\n"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8", newline="")


if __name__ == "__main__":
    build(FOLDER.parent / "drought-allocation")

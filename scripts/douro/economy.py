"""Builds configs/douro/economy: the small tables from which the product builds the regional economy."""

from pathlib import Path

import numpy as np
import pandas as pd

from . import economy_facts as assumed
from .facts import CATEGORIES, FOLDER, REGIONS, SECTORS, SEED, STUDY_REGION

ORIGINS = (
    ("regions", "the 19 regions", "published", "Sapino et al. (2026), Table 3"),
    (
        "sectors",
        "the 15 sectors, and which use land and resources",
        "published",
        "Pérez-Blanco et al. (2022)",
    ),
    ("national_table", "all flows", "assumed", "Round outputs and cost shares of about Spain's size"),
    ("mapping", "industries of each sector", "assumed", "By the names of NACE Rev. 2"),
    ("regions", "gdp, population of Spain's", "published", "Eurostat, 2016, rounded"),
    ("regions", "those abroad; place, trade_share, openness", "assumed", "Round figures for about 2016"),
    ("regions", "tax rates, capital_return, depreciation", "assumed", "The same in every region"),
    ("regional_shares", "primary, secondary, tertiary", "assumed", "Five kinds of region, varied at random"),
    ("land", "area", "assumed", "Round figures; in Castilla y León above Table 2 of Sapino et al. (2026)"),
    (
        "land",
        "revenue",
        "assumed",
        "One figure for each category; in Castilla y León, near that of the farms",
    ),
    ("sectors", "parent_share", "assumed", "Area times revenue; 19,000 million EUR of livestock"),
    ("sectors", "factor shares, local_share, margins, tariff", "assumed", "Round figures"),
    ("sectors", "elasticities", "assumed", "Of the size usual in GTAP models; 1.5 times higher within Spain"),
    ("split_weights", "weight", "assumed", "Feed goes to livestock, beet to food, fruit to households"),
    ("water", "blue, green", "assumed", "Area times a depth for crops; round totals for other sectors"),
    ("water", "employment, group", "assumed", "Round totals; groups after Freire-González et al. (2018)"),
    ("paths", "gdp, population", "assumed", "Smooth trends, in ../paths.csv"),
)


def national_table() -> pd.DataFrame:
    """Flows in whole millions, imports included, with a negative column of imports. It balances exactly."""
    industries = list(assumed.INDUSTRIES)
    output, imported = pd.Series(assumed.OUTPUT, industries), np.array(assumed.IMPORTED)
    flows = (pd.DataFrame(assumed.COSTS, industries).T * output).round()
    pattern = pd.DataFrame(assumed.FINAL_SALES, industries)
    # Output = (1 - imported) * use at home + exports, solved for the size of final sales.
    made_here = 1 - imported * (1 - pattern["exports"])
    final = pattern.mul((output - (1 - imported) * flows.sum(axis=1)) / made_here, axis=0).round()
    final["imports"] = output - flows.sum(axis=1) - final.sum(axis=1)
    shares = {
        "taxes on products": assumed.PRODUCT_TAXES,
        "compensation of employees": assumed.LABOUR,
        "taxes on production": assumed.PRODUCTION_TAXES,
    }
    inputs = (pd.DataFrame(shares, industries).T * output).round()
    inputs.loc["operating surplus"] = output - flows.sum() - inputs.sum()
    inputs.loc["output"] = output
    table = pd.concat([flows.join(final), inputs])
    for buyer, rate in assumed.FINAL_TAXES.items():
        table.loc["taxes on products", buyer] = round(rate * final[buyer].sum())
    return table.astype("Int64").rename_axis("sector").reset_index()


def land_table() -> pd.DataFrame:
    rows = []
    for region, areas in assumed.LAND.items():
        revenue = assumed.STUDY_REGION_REVENUE if region == STUDY_REGION else assumed.REVENUE
        rows += [
            (region, category, 1000 * area, revenue[category])
            for category, area in zip(CATEGORIES, areas, strict=True)
            if area
        ]
    return pd.DataFrame(rows, columns=["region", "category", "area [ha]", "revenue [EUR/ha]"])


def sector_table(land: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame([assumed.SECTORS[name] for name in SECTORS], SECTORS, assumed.SECTOR_COLUMNS)
    farm_output = (land["area [ha]"] * land["revenue [EUR/ha]"] / 1e6).groupby(land["category"]).sum()
    farm_output["livestock"] = assumed.LIVESTOCK_OUTPUT
    table.insert(0, "parent", pd.Series("agriculture", farm_output.index))
    table.insert(1, "parent_share", (farm_output / farm_output.sum()).round(5))
    table.insert(2, "crop", np.where(table.index.isin(CATEGORIES), "yes", "no"))
    table.insert(3, "carrier", np.where(table.index == "services", "yes", "no"))
    within = (assumed.REGIONAL_OVER_FOREIGN_SUBSTITUTION * table["foreign_substitution"]).round(2)
    table.insert(table.columns.get_loc("cde_expansion"), "regional_substitution", within)
    return table.rename_axis("sector").reset_index()


def region_table() -> pd.DataFrame:
    common = ["gdp [million EUR]", "population", "customs_union"]
    home = pd.DataFrame(
        [
            (code, "no", round(1000 * gdp), people, "eu", *place)
            for code, gdp, people, *place, _ in assumed.HOME_REGIONS.values()
        ],
        list(assumed.HOME_REGIONS),
        ["code", "foreign", *common, "latitude", "longitude"],
    )
    abroad = pd.DataFrame(
        [("yes", 1000 * gdp, *rest) for gdp, *rest in assumed.FOREIGN_REGIONS.values()],
        list(assumed.FOREIGN_REGIONS),
        ["foreign", *common, "trade_share", "openness"],
    )
    table = pd.concat([home, abroad]).loc[list(REGIONS)].rename_axis("region").reset_index()
    return table.assign(labour_tax=0.25, income_tax=0.15, capital_return=0.12, depreciation=0.04)


def regional_shares(rng: np.random.Generator) -> pd.DataFrame:
    typical = np.array([assumed.KINDS[kind] for *_, kind in assumed.HOME_REGIONS.values()])
    shares = typical * rng.uniform(0.93, 1.07, typical.shape)
    table = pd.DataFrame(shares, list(assumed.HOME_REGIONS), ["primary", "secondary", "tertiary"])
    return table.div(table.sum(axis=1), axis=0).round(3).rename_axis("region").reset_index()


def water_table(land: pd.DataFrame) -> pd.DataFrame:
    rows = []
    in_study = land["region"] == STUDY_REGION
    for region, fields, depth in (
        (STUDY_REGION, land[in_study], assumed.STUDY_REGION_IRRIGATION),
        ("", land[~in_study], assumed.IRRIGATION),
    ):
        for category, own in fields.groupby("category"):
            area, output = own["area [ha]"].sum(), own["area [ha]"] @ own["revenue [EUR/ha]"]
            blue, green = round(area * depth[category] / 1e6), round(area * assumed.RAIN_USED / 1e6)
            jobs = int(round(output / assumed.CROP_OUTPUT_PER_JOB, -2))
            rows.append((region, category, blue, green, jobs, "agriculture"))
    for sector, (blue, green, thousands, group) in assumed.OTHER_WATER.items():
        rows.append(("", sector, blue, green, 1000 * thousands, group))
    return pd.DataFrame(
        rows, columns=["region", "sector", "blue [hm3]", "green [hm3]", "employment", "group"]
    )


def build(folder: Path) -> None:
    land = land_table()
    tables = {
        "national_table": national_table(),
        "mapping": pd.DataFrame(assumed.MAPPING, columns=["industry", "through", "sector"]),
        "sectors": sector_table(land),
        "split_weights": pd.DataFrame(assumed.SPLIT_WEIGHTS, columns=["seller", "buyer", "weight"]),
        "regions": region_table(),
        "regional_shares": regional_shares(np.random.default_rng(SEED)),
        "land": land,
        "water": water_table(land),
        "origins": pd.DataFrame(ORIGINS, columns=["table", "input", "status", "source"]),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        title = "Unit: million EUR\n" if name == "national_table" else ""
        text = title + table.to_csv(index=False, lineterminator="\n")
        (folder / f"{name}.csv").write_text(text, encoding="utf-8", newline="")


if __name__ == "__main__":
    build(FOLDER / "economy")

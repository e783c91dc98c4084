"""Builds a study of the southern Murray-Darling's irrigators from ABARES's files.

python scripts/validation/murray_darling.py FOLDER_OF_THE_THREE_FILES OUT
"""

import argparse
from pathlib import Path

import pandas as pd

FILES = ("area_water.csv", "production_value.csv", "supply_price.csv")
SOUTH = "Murray|Murrumbidgee|Goulburn-Broken|Loddon-Campaspe"
PERMANENT = ("Almonds", "Fruit", "Grapevines")
# The activities that several industries share. The first gives the price.
INDUSTRIES = {
    "All other crops": ("Other cereals", "Other broadacre"),
    "Pastures - Grazing": ("Dairy", "Pastures - Grazing"),
}
COST_SHARE = 0.5
ABARES = "ABARES: Walsh, Westwood and Gupta (2021), doi:10.25814/wvk8-5n34, CC BY 4.0"

STUDY = """\
title: Dear water in the southern Murray-Darling
description: How irrigators answer a higher price of water, and a drought with and without trade.
# No costs are published. farms/origins.csv says what is assumed.
illustrative: true
currency: AUD

models:
  micro: {{plugin: ces, data: farms, benchmark_years: [{before}, {last}]}}

scenarios:
  price_300: {{micro.water_price: 300 AUD/ML}}
  half_the_water: {{micro.allotment: {{times: 0.5}}}}
  half_the_water_traded: {{micro.allotment: {{times: 0.5}}, micro.sell_limit: 1}}
"""
ORIGINS = (
    ("activities", "area, water", "published", f"{ABARES}. Many drought years are its approximations"),
    ("activities", "price", "published", f"{ABARES}. Indices for fruit and vegetables; milk's for grazing"),
    (
        "activities",
        "yield",
        "assumed",
        "Value per hectare over the price; where none is given, the year's mean",
    ),
    ("activities", "cost", "assumed", "Half of revenue, plus the year's water at its market price"),
    ("crops", "permanent", "assumed", "Almonds, fruit and vines"),
    ("history", "water_price, rain, water_use", "published", ABARES),
)


def build(source: Path, out: Path) -> Path:
    use, value, supply = (pd.read_csv(source / name) for name in FILES)
    use, value, supply = (each[each["region"].str.contains(SOUTH)] for each in (use, value, supply))
    activity = {industry: crop for crop, industries in INDUSTRIES.items() for industry in industries}
    value = value.assign(activity=value["industry"].replace(activity))
    keys = ["region", "activity", "year"]
    priced = value[~value["industry"].isin([others for _, others in INDUSTRIES.values()])]
    rows = (
        use.fillna({"area_ha": 0, "water_ML": 0})
        .merge(value.groupby(keys, as_index=False)["gviap_AUD"].sum(), on=keys, how="left")
        .merge(priced.groupby(keys[1:], as_index=False)["price"].mean(), on=keys[1:])
        .merge(supply[["region", "year", "water_price_AUD_per_ML", "rain_mm"]], on=["region", "year"])
    )
    grown = (rows["area_ha"] > 0) & (rows["water_ML"] > 0)
    area = rows["area_ha"].where(grown)
    valued = rows[grown & (rows["gviap_AUD"] > 0)]
    sums = valued.groupby(keys[1:])[["gviap_AUD", "area_ha"]].sum()
    usual = rows.join((sums["gviap_AUD"] / sums["area_ha"]).rename("usual"), on=keys[1:])["usual"]
    revenue = (rows["gviap_AUD"].where(rows["gviap_AUD"] > 0) / area).fillna(usual).where(grown)
    depth = rows["water_ML"] / area
    activities = {
        "agent": rows["region"],
        "crop": rows["activity"],
        "year": rows["year"],
        "area [ha]": area.fillna(0),
        "price [AUD/t]": rows["price"],
        "yield [t/ha]": revenue / rows["price"],
        "cost [AUD/ha]": COST_SHARE * revenue + depth * rows["water_price_AUD_per_ML"],
        "water [ML/ha]": depth,
    }
    history = rows.groupby(["region", "year"], as_index=False).agg(
        {"water_price_AUD_per_ML": "first", "rain_mm": "first", "water_ML": "sum"}
    )
    crops = sorted(set(rows["activity"]))
    tables = {
        "activities": pd.DataFrame(activities),
        "history": history.set_axis(
            ["agent", "year", "water_price [AUD/ML]", "rain [mm]", "water_use [ML]"], axis=1
        ),
        "crops": pd.DataFrame({"crop": crops, "permanent": [crop in PERMANENT for crop in crops]}),
        "origins": pd.DataFrame(ORIGINS, columns=["table", "input", "status", "source"]),
    }
    (out / "farms").mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(out / "farms" / f"{name}.csv", index=False, float_format="%.10g")
    last = rows["year"].max()
    (out / "study.yaml").write_text(STUDY.format(before=last - 1, last=last), encoding="utf-8")
    return out / "study.yaml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path, help=f"the folder of {', '.join(FILES)}")
    parser.add_argument("out", type=Path, help="a new folder for the study")
    arguments = parser.parse_args()
    for name in FILES:
        if not (arguments.source / name).is_file():
            parser.error(f"{arguments.source} has no {name}")
    if (arguments.out / "study.yaml").exists():
        parser.error(f"{arguments.out} already holds a study. Choose another folder")
    print(f"To run it: coupler run {build(arguments.source, arguments.out)}")


if __name__ == "__main__":
    main()

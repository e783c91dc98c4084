"""Builds configs/douro/basin. Run `python -m scripts.douro.basin` after the farms have been built."""

from pathlib import Path

import numpy as np
import pandas as pd

from .basin_facts import COVER_COLUMNS, COVERS, DOWNSTREAM_RESERVE, SOILS, SPECIES_UNDER, TERRAIN
from .basin_weather import draw_weather, write_weather
from .facts import FOLDER, SEED, SUBBASINS

VALLEY_SHARE = 0.35  # of the plain
RIVER_SHARE = 0.08  # of the allotments, beside a reservoir that keeps no water for others
STEADY_RELEASE = 0.15  # of a reservoir's capacity in a year
SECONDS_A_YEAR = 365.25 * 86_400

ORIGINS = (
    ("hrus", "area, summed over the basin", "published", "Pérez-Blanco et al. (2022), section 2.3.1"),
    ("hrus", "area of each, elevation, relief, slope, soil, cover", "assumed", "Plains ringed by mountains"),
    ("subbasins", "all", "assumed", "Main tributaries; reserves and minimum flows sized to the allotments"),
    ("reservoirs", "all", "assumed", "One for each dammed tributary, sized to meet the allotments"),
    ("soils", "all", "assumed", "Loams, shallower with height"),
    ("covers", "all", "assumed", "Typical seasons, canopies and curve numbers"),
    ("crops", "cover", "assumed", "The nearest of eight crop covers"),
    ("herus", "source, area", "assumed", "Seeded choice of a source, and split between valley and plateau"),
    ("weather", "station positions; monthly precipitation, wet days, tmin, tmax", "published",
     "AEMET daily records, averaged over 1981-2010"),
    ("weather", "daily values", "assumed", "Seeded synthetic series around those means"),
    ("parameters", "precipitation_gradient", "assumed",
     "That between AEMET's means at Segovia (474 mm, 1,005 m) and Navacerrada (1,223 mm, 1,894 m)"),
    ("parameters", "aquifer_days", "assumed", "A slow sedimentary aquifer"),
)  # fmt: skip
PARAMETERS = {"precipitation_gradient": round(np.log(1223 / 474) / (1.894 - 1.005), 2), "aquifer_days": 700}


def list_subbasins() -> pd.DataFrame:
    rows = [
        (name, below, land.latitude, land.longitude, round(np.sqrt(area) / 80, 1), land.environmental_m3s)
        for name, below, area, *_ in SUBBASINS
        for land in [TERRAIN[name]]
    ]
    columns = [
        "subbasin",
        "downstream",
        "latitude",
        "longitude",
        "travel_time [d]",
        "environmental_flow [m3/s]",
    ]
    table = pd.DataFrame(rows, columns=columns)
    table["downstream_reserve [hm3]"] = [DOWNSTREAM_RESERVE.get(name, 0) for name in table["subbasin"]]
    return table


def list_hrus() -> pd.DataFrame:
    rows = []
    for name, _, area_km2, *_ in SUBBASINS:
        land, area = TERRAIN[name], 100 * area_km2
        hills, mountains = round(land.hill_share * area), round(land.mountain_share * area)
        valley = round(VALLEY_SHARE * (area - hills - mountains))
        parts = (
            ("valley", valley, land.plain_m, 0, 0.02, "alluvial", "pasture"),
            ("plateau", area - hills - mountains - valley, land.plain_m, 0, 0.04, "plateau", "pasture"),
            ("hills", hills, land.plain_m + 200, 300, 0.15, "hill", "woodland"),
            ("mountains", mountains, land.mountain_m, 1000, 0.35, "mountain", "heath"),
        )
        rows += [(f"{name}_{part}", name, size, *rest) for part, size, *rest in parts if size]
    columns = ["hru", "subbasin", "area [ha]", "elevation [m]", "relief [m]", "slope", "soil", "cover"]
    return pd.DataFrame(rows, columns=columns)


def list_reservoirs() -> pd.DataFrame:
    rows = [
        (name, size, size / 20, 6 * size, land.dammed_share, 0, STEADY_RELEASE * size * 1e6 / SECONDS_A_YEAR)
        for name, land in TERRAIN.items()
        if (size := land.reservoir_hm3)
    ]
    columns = ["subbasin", "capacity [hm3]", "dead_storage [hm3]", "surface_area [ha]", "local_share"]
    return pd.DataFrame(rows, columns=[*columns, "upstream_share", "release [m3/s]"]).round(2)


def list_soils() -> pd.DataFrame:
    rows = [(name, group, *layer) for name, group, layers in SOILS for layer in layers]
    columns = ["depth [mm]", "available_water", "conductivity [mm/h]", "bulk_density [g/cm3]", "clay"]
    return pd.DataFrame(rows, columns=["soil", "group", *columns])


def list_crops(farms: Path) -> pd.DataFrame:
    cover = {species: cover for cover, names in SPECIES_UNDER.items() for species in names.split()}
    crops = pd.read_csv(farms / "crops.csv")[["crop", "irrigated"]]
    return crops.assign(cover=[cover[crop.rpartition("_")[0]] for crop in crops["crop"]])


def draw_herus(farms: Path, rng: np.random.Generator) -> pd.DataFrame:
    agents = pd.read_csv(farms / "agents.csv").set_index("agent")
    area = pd.read_csv(farms / "activities.csv").groupby("agent")["area [ha]"].sum()
    rows = []
    for name, local in agents.groupby("subbasin"):
        land, allotment = TERRAIN[name], local["allotment [m3]"].iloc[rng.permutation(len(local))]
        # Agents queue at random, and each source takes those that fit in its share of the allotments.
        place = allotment.cumsum() / allotment.sum()
        for agent in local.index:
            if place[agent] <= land.aquifer_share:
                parts = {"plateau": 1.0}
                source = "aquifer"
            else:
                unregulated = 0 if name in DOWNSTREAM_RESERVE else RIVER_SHARE
                dammed = land.reservoir_hm3 and place[agent] > land.aquifer_share + unregulated
                valley = rng.uniform(0.25, 0.5)
                parts = {"valley": valley, "plateau": 1 - valley}
                source = "reservoir" if dammed else "river"
            rows += [
                (agent, f"{name}_{part}", source, round(share * area[agent])) for part, share in parts.items()
            ]
    return pd.DataFrame(rows, columns=["agent", "hru", "source", "area [ha]"])


def build(folder: Path, farms: Path = FOLDER / "farms") -> None:
    weather_rng, heru_rng = np.random.default_rng(SEED).spawn(2)
    days = dict.fromkeys(("irrigation_start", "irrigation_end"), "Int64")
    tables = {
        "subbasins": list_subbasins(),
        "hrus": list_hrus(),
        "reservoirs": list_reservoirs(),
        "soils": list_soils(),
        "covers": pd.DataFrame(COVERS, columns=COVER_COLUMNS).astype(days),
        "crops": list_crops(farms),
        "herus": draw_herus(farms, heru_rng),
        "parameters": pd.DataFrame(PARAMETERS.items(), columns=["parameter", "value"]),
        "origins": pd.DataFrame(ORIGINS, columns=["table", "input", "status", "source"]),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    write_weather(draw_weather(weather_rng), folder / "weather.nc")


if __name__ == "__main__":
    build(FOLDER / "basin")

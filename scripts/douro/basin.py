"""Builds configs/douro/basin and maps, after the farms: `python -m scripts.douro.basin REFERENCE_DATA`.

The tables of `FITTED` are left to `scripts.douro.fit`.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from .basin_facts import COVER_COLUMNS, COVERS, SOILS, SPECIES_UNDER
from .basin_sites import CALLED_ON, CANALS
from .basin_weather import draw_weather, write_weather
from .facts import FOLDER, SEED
from .record import mean_flows
from .terrain import BAND, build_terrain

FITTED = ("parameters.csv", "demands.csv", "reservoirs.csv", "rule_curves.csv")
ENVIRONMENTAL_SHARE = 0.1  # of a gauge's mean flow
AQUIFER_STOCK = 1000  # mm over a sub-basin with wells
# The irrigation that the farms leave out, from January.
SUMMER = (0, 0, 0, 0.3, 0.7, 1.6, 3, 2.8, 1.4, 0.2, 0, 0)

_TERRAIN = "Delineated on SRTM's heights at 30 arc-seconds"
_FIT = "Fitted to twelve gauges' mean flows of 1981-2000 (GRDC) and to storage in 1991-2001 (MITECO)"
ORIGINS = (
    ("subbasins", "downstream, latitude, longitude", "published", _TERRAIN),
    ("subbasins", "travel_time", "assumed", "The longest river, at 1 m/s"),
    ("subbasins", "environmental_flow", "assumed", "A tenth of the mean flow at each gauge below a dam"),
    ("gauges", "place, area", "published", "MITECO and CEDEX"),
    ("hrus", "area, elevation, relief, slope", "published", _TERRAIN),
    ("hrus", "cover", "published", "NASA MODIS MCD12C1, 2019"),
    ("soils", "the plateau's available water and density", "published", "ISRIC WISE, mean of nine provinces"),
    ("soils", "the rest", "assumed", "Loams, shallower with height"),
    ("covers", "all", "assumed", "Typical seasons, canopies and curve numbers"),
    ("crops", "cover", "assumed", "The nearest of eight crop covers"),
    ("herus", "area", "assumed", "MODIS cropland and 30% of its grass, shared among made-up agents"),
    ("herus", "source, reservoir", "assumed", "The dams above; wells for a seeded choice of agents"),
    ("transfers", "all", "assumed", "Three canals without losses, from the Esla and the Carrión"),
    ("reservoirs", "place, capacity", "published", "MITECO. The Tera's three power dams are one"),
    ("reservoirs", "dead_storage, surface_area", "assumed", "In proportion to capacity"),
    ("reservoirs", "release, turbine_capacity", "assumed", _FIT),
    ("rule_curves", "all", "assumed", "From each month's least, mean and most storage in 1991-2001 (MITECO)"),
    ("demands", "the totals, with the farms' own", "published", "Pérez-Blanco et al. (2022)"),
    ("demands", "other irrigators' places", "assumed", _FIT),
    ("demands", "towns' places, returns, priorities", "assumed", "Five towns; farms before others"),
    ("patterns", "factor", "assumed", "A summer's irrigation"),
    ("aquifers", "stock", "assumed", "1 m of water under each sub-basin with wells"),
    ("parameters", "gradient_seasonality", "published", "AEMET's normals at Segovia and Navacerrada"),
    ("parameters", "the rest", "assumed", _FIT),
    ("mean_flows", "flow", "published", "Means of the Global Runoff Data Centre's records for 1981-2000"),
    ("weather", "station positions; monthly precipitation, wet days, tmin, tmax", "published",
     "AEMET daily records, averaged over 1981-2010"),
    ("weather", "daily values", "assumed", "Seeded synthetic series around those means"),
)  # fmt: skip
MAP_ORIGINS = (
    ("subbasins", "shapes", "published", _TERRAIN),
    ("rivers", "shapes", "published", _TERRAIN),
    ("dams", "places", "published", "MITECO and CEDEX, moved onto those rivers"),
    ("gauges", "places", "published", "MITECO and CEDEX, moved onto those rivers"),
    ("agents", "shapes", "assumed", "Each system's farmland, cut in proportion to the agents' land"),
)
_ORIGIN_COLUMNS = ["table", "input", "status", "source"]


def with_soils(hrus: pd.DataFrame) -> pd.DataFrame:
    soils = np.where(hrus["cover"] == "cropland", "plateau", "hill")
    return hrus.assign(soil=np.where(hrus["elevation [m]"] >= 2 * BAND, "mountain", soils)).round(
        {"area [ha]": 0}
    )


def with_sources(herus: pd.DataFrame, hrus: pd.DataFrame) -> pd.DataFrame:
    """Slivers go: each is another column of land to compute, for a few hectares."""
    herus = herus[herus["area [ha]"] >= 0.05 * herus.groupby("agent")["area [ha]"].transform("sum")].copy()
    subbasin = herus["hru"].map(hrus.set_index("hru")["subbasin"])
    is_well = (herus["source"] == "aquifer") | (subbasin == "cega")
    herus["reservoir"] = subbasin.map(CALLED_ON).fillna(herus["reservoir"]).fillna("").mask(is_well, "")
    herus["transfer"] = ""
    for name, canal in CANALS.items():
        land = herus["area [ha]"][(subbasin == canal.serves) & ~is_well].groupby(herus["agent"]).sum()
        middles = (land.cumsum() - land / 2) / land.sum()
        is_served = herus["agent"].map(middles).between(*canal.span) & (subbasin == canal.serves) & ~is_well
        herus.loc[is_served, ["transfer", "reservoir"]] = name, canal.dams
    herus["source"] = np.select([is_well, herus["reservoir"] != ""], ["aquifer", "reservoir"], "river")
    return herus.round({"area [ha]": 0})


def list_aquifers(herus: pd.DataFrame, hrus: pd.DataFrame) -> pd.DataFrame:
    pumped = hrus["subbasin"][hrus["hru"].isin(herus["hru"][herus["source"] == "aquifer"])].unique()
    stock = hrus.groupby("subbasin")["area [ha]"].sum()[pumped] * AQUIFER_STOCK / 1e5
    return stock.round(-2).rename("stock [hm3]").reset_index()


def list_soils() -> pd.DataFrame:
    rows = [(name, group, *layer) for name, group, layers in SOILS for layer in layers]
    columns = ["depth [mm]", "available_water", "conductivity [mm/h]", "bulk_density [g/cm3]", "clay"]
    return pd.DataFrame(rows, columns=["soil", "group", *columns])


def list_crops(farms: Path) -> pd.DataFrame:
    cover = {species: cover for cover, names in SPECIES_UNDER.items() for species in names.split()}
    crops = pd.read_csv(farms / "crops.csv")[["crop", "irrigated"]]
    return crops.assign(cover=[cover[crop.rpartition("_")[0]] for crop in crops["crop"]])


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n", float_format="%.8g")


def build(folder: Path, reference_data: Path, farms: Path = FOLDER / "farms") -> None:
    maps = reference_data / "water" / "duero_basin"
    with tempfile.TemporaryDirectory() as scratch:
        built = build_terrain(maps, farms, Path(scratch))
        found = {path.stem: pd.read_csv(path) for path in (built / "basin").glob("*.csv")}
        write_tables({"origins": pd.DataFrame(MAP_ORIGINS, columns=_ORIGIN_COLUMNS)}, folder / "maps")
        for path in (built / "maps").glob("*.geojson"):
            shutil.copyfile(path, folder / "maps" / path.name)
    hrus, means = with_soils(found["hrus"]), mean_flows(maps)
    herus = with_sources(found["herus"], hrus)
    kept = ENVIRONMENTAL_SHARE * means.set_index("subbasin")["flow [m3/s]"].drop("villagodio")
    natural = found["covers"][found["covers"]["cover"].isin(hrus["cover"])]
    tables = {
        "subbasins": found["subbasins"].assign(
            **{"environmental_flow [m3/s]": found["subbasins"]["subbasin"].map(kept).fillna(0).round(1)}
        ),
        "gauges": found["gauges"],
        "hrus": hrus,
        "herus": herus,
        "transfers": pd.DataFrame([{"transfer": name, "from": each.intake} for name, each in CANALS.items()]),
        "aquifers": list_aquifers(herus, hrus),
        "patterns": pd.DataFrame({"pattern": "summer", "month": range(1, 13), "factor": SUMMER}),
        "soils": list_soils(),
        "covers": pd.concat([pd.DataFrame(COVERS, columns=COVER_COLUMNS), natural]),
        "crops": list_crops(farms),
        "origins": pd.DataFrame(ORIGINS, columns=_ORIGIN_COLUMNS),
    }
    write_tables(tables, folder / "basin")
    write_tables({"mean_flows": means}, folder)
    write_weather(draw_weather(np.random.default_rng(SEED).spawn(1)[0]), folder / "basin" / "weather.nc")


if __name__ == "__main__":
    build(FOLDER, Path(sys.argv[1]))

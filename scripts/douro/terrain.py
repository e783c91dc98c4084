"""The Douro's sub-basins, land and maps, by `coupler basin build` on the reference data."""

from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyproj
import shapely
from rasterio import features

from coupler import TableSource
from coupler_hydro.gis.building import build
from coupler_hydro.gis.delineation import delineate
from coupler_hydro.gis.layers import read_cover
from coupler_hydro.gis.request import Request
from coupler_hydro.gis.sites import CUT, DAM, GAUGE, Outlet

from .basin_sites import CUTS, DAMS, FURTHER_LAND, GAUGES, OUTLETS, POWER_DAMS, WELLS
from .facts import SEED
from .record import mean_flows

# MODIS takes many of the plateau's fields for grass.
FARMED = {"grass": 0.3}
BAND = 600  # m. The plateau then lies in one.
MOST_ERROR = 0.25  # The grid is too coarse for the dams' small catchments. docs/douro.md has their errors.


def list_sites(maps: Path) -> dict[str, pd.DataFrame]:
    stations = pd.read_csv(maps / "gauge_list.csv", index_col="gauge_id")
    to_degrees = pyproj.Transformer.from_crs(25830, 4326, always_xy=True)
    east, north = to_degrees.transform(stations["COORD_UTMX_H30_ETRS89"], stations["COORD_UTMY_H30_ETRS89"])
    area = pd.to_numeric(stations["CUENCA_RECEP"].str.replace(",", "."))
    places = pd.DataFrame({"longitude": east, "latitude": north, "area": area}).rename_axis("gauge")
    works = pd.read_csv(maps / "reservoirs.csv", index_col="reservoir")
    dams = []
    for name, dam in (DAMS | POWER_DAMS).items():
        listed = works.loc[list(dam.listed_as)]
        own = {"longitude": listed["lon"].iloc[0], "latitude": listed["lat"].iloc[0]}
        place = own if dam.gauge is None else places.loc[dam.gauge]
        dams.append({"reservoir": name, "capacity": listed["capacity_hm3"].sum(), **place})
    gauges = places.loc[list(GAUGES)].assign(subbasin=pd.Series(GAUGES))
    gauges["name"] = gauges["subbasin"].map(mean_flows(maps).set_index("subbasin")["name"])
    cuts = places.loc[list(CUTS)].assign(subbasin=pd.Series(CUTS))
    return {GAUGE: gauges.reset_index(), DAM: pd.DataFrame(dams), CUT: cuts}


def divide(cells: np.ndarray, farmland: np.ndarray, sizes: pd.Series, into: np.ndarray) -> None:
    """Halves the land across its longer side, until each agent has farmland in proportion to its size."""
    if len(sizes) == 1:
        into.flat[cells] = sizes.index[0]
        return
    rows, columns = np.divmod(cells, into.shape[1])
    order = np.lexsort((columns, rows) if rows.std() > 0.75 * columns.std() else (rows, columns))
    cells, half = cells[order], len(sizes) // 2
    passed = np.cumsum(farmland[cells])
    cut = np.searchsorted(passed, passed[-1] * sizes.iloc[:half].sum() / sizes.sum()) + 1
    divide(cells[:cut], farmland, sizes.iloc[:half], into)
    divide(cells[cut:], farmland, sizes.iloc[half:], into)


def place_agents(request: Request, farms: Path) -> geopandas.GeoDataFrame:
    """Each system's farmland, shared among its agents. Their borders are made up."""
    agents = pd.read_csv(farms / "agents.csv")
    agents["land"] = agents["agent"].map(
        pd.read_csv(farms / "activities.csv").groupby("agent")["area [ha]"].sum()
    )
    basin = delineate(request, lambda _: None)
    grid = basin.grid
    cover = read_cover(request, grid, basin.zones.reshape(grid.shape) >= 0, False, print)
    farmland = (grid.areas * cover.rows["farmed"].to_numpy()[cover.classes]).ravel().astype(float)
    owners, rng = np.full(grid.shape, -1, np.int32), np.random.default_rng(SEED)
    agents["source"] = ""
    for system, own in agents.groupby("subbasin"):
        parts = basin.subbasins.index[
            basin.subbasins["subbasin"].isin([system, *FURTHER_LAND.get(system, ())])
        ]
        divide(np.flatnonzero(np.isin(basin.zones, parts)), farmland, own["land"], owners)
        # Agents queue at random, and wells serve those that fit in their share of the allotments.
        queue = own["allotment [m3]"].iloc[rng.permutation(len(own))]
        agents.loc[queue.index[queue.cumsum() <= WELLS.get(system, 0) * queue.sum()], "source"] = "aquifer"
    pieces = list(features.shapes(owners, owners >= 0, transform=grid.transform))
    held = agents.loc[[int(number) for _, number in pieces], ["agent", "source"]]
    return geopandas.GeoDataFrame(
        held, geometry=[shapely.geometry.shape(each) for each, _ in pieces], crs=grid.crs
    )


def build_terrain(maps: Path, farms: Path, scratch: Path) -> Path:
    """Returns the built folder."""
    sites = {}
    for kind, table in list_sites(maps).items():
        table.to_csv(scratch / f"{kind}s.csv", index=False)
        sites[kind] = (TableSource(file=scratch / f"{kind}s.csv"), None)
    request = Request(
        outlets=tuple(Outlet(*each) for each in OUTLETS),
        dem=maps / "dem_30s.tif",
        boundary=maps / "basin_outline.geojson",
        sites=sites,
        most_error=MOST_ERROR,
        cover=maps / "landcover_igbp_2019.tif",
        farmed=FARMED,
        band=BAND,
        least_share=0.1,
    )
    place_agents(request, farms).to_file(scratch / "agents.gpkg")
    request = replace(request, agents=TableSource(file=scratch / "agents.gpkg"))
    build(
        request, scratch / "built", True, print, lambda areas: print(areas.iloc[:, :7].to_string(index=False))
    )
    return scratch / "built"

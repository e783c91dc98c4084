"""From terrain and sites to sub-basins and their rivers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from coupler import InputError, listing
from coupler_hydro.arrays import Indices
from coupler_hydro.gis import drainage as draining
from coupler_hydro.gis import rasters, sites, vectors
from coupler_hydro.gis.drainage import Drainage
from coupler_hydro.gis.grid import GLOBE, LON_LAT, Grid
from coupler_hydro.gis.request import Request
from coupler_hydro.gis.sites import CUT, DAM, GAUGE, OUTLET

Note = Callable[[str], None]

_LEAST_REACH, _REACH_IN_CELLS = 1000.0, 3.5
_RIVER_SHARE = 1 / 400  # of the basin, drains to the head of a river that is drawn
_VELOCITY = 86_400.0  # m a day
_NOTICEABLE = 0.01


@dataclass(frozen=True)
class Delineation:
    """`zones` has each cell's row in `subbasins`, or -1. `heights` is None if there were only directions."""

    grid: Grid
    heights: NDArray[np.float32] | None
    zones: NDArray[np.int32]
    subbasins: pd.DataFrame
    sites: pd.DataFrame
    rivers: pd.DataFrame


def delineate(request: Request, note: Note) -> Delineation:
    given = [sites.of_outlets(request.outlets)]
    for kind, (source, crs) in request.sites.items():
        given.append(sites.read_sites(kind, source, crs, note))
    values, grid = rasters.read_raster(request.terrain)
    reach = 1000 * request.snap if request.snap else max(_LEAST_REACH, _REACH_IN_CELLS * grid.cell_size)
    reach = max(reach, 2 * grid.cell_size)
    drainage, heights, exits = _drain(request, values, grid, reach, note)
    del values
    found = sites.snap(pd.concat(given, ignore_index=True), drainage, reach)
    if exits is not None:
        found = _at_exits(found, exits, drainage)
    outlets = found.loc[found["kind"] == OUTLET, "cell"].to_numpy()
    inside = drainage.catchments(np.unique(outlets)) >= 0
    _remark_on_extent(request, drainage, inside, outlets, note)
    found = _within(found, inside, note)
    found, subbasins, zones = _cut(found, drainage, note)
    rivers, lengths = _rivers(drainage, zones, len(subbasins))
    rivers["subbasin"] = subbasins["subbasin"].to_numpy()[rivers["subbasin"].to_numpy(int)]
    subbasins["travel_time"] = lengths / _VELOCITY
    return Delineation(grid, heights, zones, subbasins, found, rivers)


def _drain(
    request: Request, values: NDArray[np.float32], grid: Grid, reach: float, note: Note
) -> tuple[Drainage, NDArray[np.float32] | None, Indices | None]:
    """Also the heights as surveyed, and the outlets' cells if all the land is made to drain to them."""
    is_land = ~np.isnan(values)
    if not request.flow_directions:
        values = rasters.in_metres(values, request.terrain)
        # A gap within the land is a void in the survey, down which a river would vanish.
        is_land = ndimage.binary_fill_holes(is_land)
        if voids := np.count_nonzero(is_land & np.isnan(values)):
            note(f"{request.terrain.name}: {voids:,} cells without a height take their neighbours'.")
            draining.fill_gaps(values, is_land)
    if request.boundary:
        is_within = grid.burn(vectors.read_shapes(request.boundary, vectors.POLYGONS, grid.crs).geometry) >= 0
        if not (is_land := is_land & is_within).any():
            raise InputError(
                f"{request.boundary}: it lies off {request.terrain.name}. Check both projections."
            )
        if (blank := 1 - is_land.sum() / is_within.sum()) > _NOTICEABLE:
            note(
                f"{blank:.0%} of {request.boundary.name} has no data in {request.terrain.name}, and is left "
                "out."
            )
    near = []
    for outlet in request.outlets:
        cells, _ = grid.around(outlet.longitude, outlet.latitude, reach)
        near.append(cells[is_land.ravel()[cells]])
        if not len(near[-1]):
            raise sites.off_the_map(
                outlet, (request.boundary or request.terrain).name, _bounds(grid, is_land)
            )
    if request.flow_directions:
        drainage = draining.from_directions(np.where(is_land, values, np.nan), grid, request.terrain)
        if request.dem is None:
            return drainage, None, None
        return (
            drainage,
            rasters.in_metres(rasters.read_onto(request.dem, grid, smooth=True), request.dem),
            None,
        )
    dug = np.where(is_land, values, np.nan)
    lines = [shapely.LineString(line) for line in request.carve]
    if lines:
        draining.carve(dug, grid, vectors.projected(lines, LON_LAT, grid.crs))
    if request.rivers:
        draining.carve(
            dug, grid, vectors.read_shapes(request.rivers, vectors.LINES, grid.crs).geometry.to_numpy()
        )
    is_closed = request.boundary or request.clipped
    exits = np.array([cells[np.argmin(dug.ravel()[cells])] for cells in near]) if is_closed else None
    return draining.from_heights(dug, grid, exits), values, exits


def _bounds(grid: Grid, is_land: NDArray[np.bool_]) -> tuple[float, ...]:
    if not is_land.any():
        return (np.nan,) * 4
    east, north = grid.centres(np.flatnonzero(draining.edge_of(is_land)))
    return east.min(), east.max(), north.min(), north.max()


def _at_exits(found: pd.DataFrame, exits: Indices, drainage: Drainage) -> pd.DataFrame:
    rows = found.index[found["kind"] == OUTLET]
    east, north = (found.loc[rows, name].to_numpy() for name in ("longitude", "latitude"))
    found.loc[rows, "moved"] = GLOBE.inv(east, north, *drainage.grid.centres(exits))[2]
    found.loc[rows, "cell"], found.loc[rows, "found"] = exits, drainage.upstream[exits]
    return found.assign(error=found["found"] / found["area"] - 1)


def _remark_on_extent(
    request: Request, drainage: Drainage, inside: NDArray[np.bool_], outlets: Indices, note: Note
) -> None:
    is_land, areas = drainage.upstream > 0, drainage.grid.areas.ravel()
    if request.boundary or request.clipped:
        if (lost := areas[is_land & ~inside].sum()) > _NOTICEABLE * areas[is_land].sum():
            note(f"{lost:,.0f} km2 of the land reach no outlet, and are left out. Add an --outlet for them.")
        return
    beside_edge = ndimage.binary_dilation(draining.edge_of(is_land.reshape(drainage.grid.shape))).ravel()
    rim = draining.edge_of(inside.reshape(drainage.grid.shape)).ravel()
    if (share := (rim & beside_edge).sum() / rim.sum()) > 5 * _NOTICEABLE:
        note(
            f"{share:.0%} of the basin's rim is the edge of {request.terrain.name}, so land may be missing. "
            "Give a larger map. If it was cut to the basin, or the river runs along its edge, add "
            "--clipped or --boundary."
        )


def _within(found: pd.DataFrame, inside: NDArray[np.bool_], note: Note) -> pd.DataFrame:
    is_kept = (found["cell"] >= 0) & inside[found["cell"]]
    for kind, rows in found.groupby("kind"):
        left = rows["site"][~is_kept[rows.index]]
        if len(left) == len(rows):
            raise InputError(
                f"None of the {kind}s ({listing(left)}) lies in the basin, which has "
                f"{found['found'][found['kind'] == OUTLET].sum():,.0f} km2. Check the outlet, and their "
                "coordinates and projection."
            )
        if len(left):
            note(f"These {kind}s do not drain to the outlet, and are left out: {listing(left)}.")
    for kind in (DAM, GAUGE):
        if len(blind := found["site"][is_kept & (found["kind"] == kind) & found["area"].isna()]):
            note(
                f"These {kind}s have no published area, so nothing shows that they are on the right river: "
                f"{listing(blind)}. Look at areas.png."
            )
    return found[is_kept]


def _name(rows: pd.DataFrame) -> str:
    """Of the sub-basin that ends at these sites."""
    if given := [name for name in rows["subbasin"] if name]:
        return given[0]
    for kind in (DAM, GAUGE):
        for site in rows[rows["kind"] == kind].itertuples():
            return sites.as_label(site.name) or sites.as_label(
                site.site if kind == DAM else f"gauge {site.site}"
            )
    return sites.as_label(rows["site"].iloc[0]).removesuffix("_1")


def _cut(
    found: pd.DataFrame, drainage: Drainage, note: Note
) -> tuple[pd.DataFrame, pd.DataFrame, NDArray[np.int32]]:
    """Sub-basins come upstream first. Outlets of one name share one."""
    ends = np.unique(found["cell"])
    ends = ends[np.argsort(drainage.upstream[ends], kind="stable")]
    zones = drainage.catchments(ends)
    below = np.where(drainage.below[ends] == ends, -1, zones[drainage.below[ends]])
    names: list[str] = []
    for cell, receiver in zip(ends, below, strict=True):
        rows = found[found["cell"] == cell]
        name = _name(rows) or "subbasin"
        is_shared = name in names and receiver < 0 and below[names.index(name)] < 0 and rows["subbasin"].any()
        if name in names and not is_shared:
            note(f"Two sub-basins would be called '{name}'. The larger catchment's is '{name}_{len(names)}'.")
            name = f"{name}_{len(names)}"
        names.append(name)
    rows_of, _ = pd.factorize(pd.Series(names))
    subbasins = pd.DataFrame(
        {"subbasin": names, "downstream": [names[row] if row >= 0 else "" for row in below]}
    )
    east, north = drainage.grid.centres(found["cell"].to_numpy())
    found = found.assign(subbasin=np.array(names)[zones[found["cell"]]], longitude=east, latitude=north)
    zones = np.append(rows_of, -1).astype(np.int32)[zones]
    order = found["kind"].map({OUTLET: 0, GAUGE: 1, DAM: 2, CUT: 3}).argsort(kind="stable")
    return found.iloc[order], subbasins.drop_duplicates("subbasin", ignore_index=True), zones


def _rivers(
    drainage: Drainage, zones: NDArray[np.int32], count: int
) -> tuple[pd.DataFrame, NDArray[np.float64]]:
    """Reaches between confluences, and the length in m of each sub-basin's longest river."""
    grid, upstream = drainage.grid, drainage.upstream
    whole = grid.areas.ravel()[zones >= 0].sum(dtype=float)
    least = max(_RIVER_SHARE * whole, min(sites.LEAST_RIVER * grid.cell_size**2 / 1e6, whole / 10))
    cells = np.flatnonzero((zones >= 0) & (upstream >= least))
    cells = cells[np.argsort(upstream[cells], kind="stable")]
    east, north = grid.centres(cells)
    below = pd.Index(cells).get_indexer(drainage.below[cells])
    below = np.where(below < 0, np.arange(len(cells)), below)
    steps = np.asarray(GLOBE.inv(east, north, east[below], north[below])[2])
    is_last = below == np.arange(len(cells))
    is_joined = np.bincount(below[~is_last], minlength=len(cells)) > 1
    lengths, longest = np.zeros(len(cells)), np.zeros(count)
    unfinished: dict[int, list[int]] = {}
    reaches = []
    for at, (to, zone) in enumerate(zip(below.tolist(), zones[cells].tolist(), strict=True)):
        longest[zone] = max(longest[zone], lengths[at])
        line, goes_on = unfinished.pop(at, [at]), zones[cells[to]] == zone
        if to != at:
            lengths[to] = max(lengths[to], lengths[at] * goes_on + steps[at])
            line.append(to)
        if to != at and goes_on and not is_joined[to]:
            unfinished[to] = line
        elif len(line) > 1:
            shape = shapely.LineString(np.column_stack([east[line], north[line]]))
            reaches.append((zone, upstream[cells[at]], shape))
    return pd.DataFrame(reaches, columns=["subbasin", "area_km2", "shape"]), longest

"""Where each cell's water goes: from heights, or from a raster of flow directions."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyflwdir
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from coupler import InputError, listing
from coupler_hydro.arrays import Floats, Indices
from coupler_hydro.gis.breaching import breach
from coupler_hydro.gis.grid import Grid

_NO_DATA = 247
_D8 = (0, 1, 2, 4, 8, 16, 32, 64, 128)
# PCRaster's directions are those of a keypad.
_LDD_AS_D8 = np.array([_NO_DATA, 8, 4, 2, 16, 0, 1, 32, 64, 128], np.uint8)
_CHANNEL_DEPTH = 10.0  # m


@dataclass(frozen=True)
class Drainage:
    """`upstream` is each cell's catchment in km2, and 0 off the map."""

    grid: Grid
    network: Any
    upstream: Floats

    @property
    def below(self) -> Indices:
        """The cell that each drains to: itself where the water leaves the map."""
        return self.network.idxs_ds

    def catchments(self, outlets: Indices) -> NDArray[np.int32]:
        """For each cell, the position of the first of `outlets` that its water meets, or -1."""
        numbers = np.arange(1, len(outlets) + 1, dtype=np.uint32)
        return self.network.basins(idxs=outlets, ids=numbers).astype(np.int32).ravel() - 1


def edge_of(is_land: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return is_land & ~ndimage.binary_erosion(is_land, np.ones((3, 3)))


def _drainage(directions: NDArray[np.uint8], grid: Grid) -> Drainage:
    network = pyflwdir.from_array(directions, "d8", check_ftype=False)
    areas = np.where(directions == _NO_DATA, 0.0, grid.areas.astype(float))
    return Drainage(grid, network, network.accuflux(areas).ravel())


def carve(heights: NDArray[np.float32], grid: Grid, lines: NDArray[np.object_]) -> None:
    """Makes the ground fall along each line from its higher end, in a channel."""
    ground, step = heights.copy(), np.sqrt(abs(grid.transform.determinant)) / 2
    for line in shapely.segmentize(shapely.get_parts(lines), step):
        columns, rows = np.floor(~grid.transform @ tuple(shapely.get_coordinates(line).T)).astype(int)
        on_map = (rows >= 0) & (rows < grid.shape[0]) & (columns >= 0) & (columns < grid.shape[1])
        cells = rows[on_map] * grid.shape[1] + columns[on_map]
        cells = cells[~np.isnan(ground.ravel()[cells])]
        if len(cells):
            cells = cells if ground.flat[cells[0]] >= ground.flat[cells[-1]] else cells[::-1]
            np.minimum.at(
                heights.ravel(), cells, np.minimum.accumulate(ground.ravel()[cells]) - _CHANNEL_DEPTH
            )


def from_heights(heights: NDArray[np.float32], grid: Grid, outlets: Indices | None) -> Drainage:
    """Digs into `heights`. Water leaves at `outlets`, or else wherever the map ends."""
    if outlets is None:
        is_exit = edge_of(~np.isnan(heights))
    else:
        is_exit = np.zeros(grid.shape, bool)
        is_exit.flat[outlets] = True
    breach(heights, is_exit)
    _, directions = pyflwdir.dem.fill_depressions(heights, nodata=np.nan, idxs_pit=np.flatnonzero(is_exit))
    return _drainage(directions, grid)


def fill_gaps(values: NDArray[np.float32], wanted: NDArray[np.bool_]) -> None:
    """Gives each wanted cell that has no value the nearest one, in place."""
    missing = np.isnan(values)
    if (gaps := missing & wanted).any():
        rows, columns = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
        values[gaps] = values[rows[gaps], columns[gaps]]


def from_directions(codes: NDArray[np.float32], grid: Grid, path: Path) -> Drainage:
    """ESRI's codes, as HydroSHEDS and MERIT Hydro have them, or PCRaster's."""
    if grid.transform.a < 0 or grid.transform.e > 0 or grid.transform.b or grid.transform.d:
        raise InputError(f"{path}: north is not at its top. Give the raster as it was published.")
    # MERIT Hydro marks an inland sink -1 and the sea -9, which are 255 and 247 as bytes.
    codes = np.where(np.isin(codes, (-1, 255)), 0, np.where(np.isin(codes, (-9, _NO_DATA)), np.nan, codes))
    found = set(np.unique(codes[~np.isnan(codes)]).tolist())
    if found - {0} and found <= set(_D8):
        directions = np.nan_to_num(codes, nan=_NO_DATA).astype(np.uint8)
    elif 9 in found and found <= set(range(10)):
        directions = _LDD_AS_D8[np.nan_to_num(codes).astype(np.uint8)]
    else:
        raise InputError(
            f"{path}: the values {listing(f'{code:g}' for code in sorted(found))} are not flow directions. "
            "Give ESRI's codes (1 is east, 2 south-east, up to 128) or PCRaster's (1 to 9), or heights "
            "with --dem."
        )
    try:
        drainage = _drainage(directions, grid)
    except ValueError:  # pyflwdir found no cell at which the water ends.
        drainage = None
    if drainage is None or not drainage.network.isvalid:
        raise InputError(
            f"{path}: the water flows in circles. Directions do not survive resampling or a change of "
            "projection: give the raster as it was published."
        )
    return drainage

"""Reads rasters, and brings them onto one grid."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.vrt import WarpedVRT

from coupler import InputError
from coupler_hydro.gis.grid import Grid

MOST_CELLS = 200_000_000
_HEIGHTS = (-500, 9000)
_FEET = ("ft", "foot", "feet", "us survey foot", "us-ft")


def must_exist(path: Path) -> None:
    """GDAL would also take an address, and fetch it."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Grid]]:
    must_exist(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            raster = rasterio.open(path.resolve())
        with raster:
            if raster.count != 1:
                raise InputError(
                    f"{path}: it has {raster.count} bands. Save the one that is meant as a GeoTIFF."
                )
            if not raster.crs or raster.transform.is_identity:
                raise InputError(
                    f"{path}: the raster has no projection, so its place on the globe is unknown. Export it "
                    "with one, or assign the one that its publisher names: "
                    f"rio edit-info --crs EPSG:CODE {path.name}"
                )
            yield raster, Grid(pyproj.CRS(raster.crs.to_wkt()), raster.transform, raster.shape)
    except (RasterioError, pyproj.exceptions.ProjError) as error:
        raise InputError(
            f"{path}: cannot be read as a raster ({error.__cause__ or error}). Download or export it again, "
            "as a GeoTIFF."
        ) from None


def _checked(grid: Grid, path: Path) -> Grid:
    if not grid.is_on_the_globe:
        raise InputError(
            f"{path}: its coordinates are not those of its projection, {grid.crs.name}. Assign the right "
            "one, or cut a map of the world to the region."
        )
    return grid


def read_raster(path: Path) -> tuple[NDArray[np.float32], Grid]:
    """NaN where there is no value, and in a further row or column on each side."""
    with _opened(path) as (raster, grid):
        if raster.width * raster.height > MOST_CELLS:
            raise InputError(
                f"{path}: beyond the limit of {MOST_CELLS:,} cells. Cut it to the basin, or coarsen it."
            )
        values = raster.read(1, masked=True, out_dtype="float32").filled(np.nan)
        return np.pad(values, 1, constant_values=np.nan), _checked(grid.padded(), path)


def read_onto(path: Path, grid: Grid, *, smooth: bool = False) -> NDArray[np.float32]:
    """The value at each cell's centre. Unlike the commonest, that is a fair sample of finer classes."""
    with (
        _opened(path) as (raster, _),
        WarpedVRT(
            raster,
            crs=grid.crs.to_wkt(),
            transform=grid.transform,
            height=grid.shape[0],
            width=grid.shape[1],
            resampling=Resampling.bilinear if smooth else Resampling.nearest,
            dtype="float32",
            nodata=np.nan,
        ) as warped,
    ):
        return warped.read(1)


def cell_size(path: Path) -> float:
    """Roughly, in m."""
    with _opened(path) as (raster, grid):
        return abs(raster.res[1]) * (111e3 if grid.crs.is_geographic else _metres(grid.crs.axis_info[0]))


def _metres(axis: Any) -> float:
    return float(axis.unit_conversion_factor)


def in_metres(values: NDArray[np.float32], path: Path) -> NDArray[np.float32]:
    """Heights as read, under the file's own scale and unit."""
    with _opened(path) as (raster, grid):
        upward = [_metres(axis) for axis in grid.crs.axis_info if axis.direction == "up"]
        unit = upward[0] if upward else 0.3048 if (raster.units[0] or "").lower() in _FEET else 1.0
        heights = values * np.float32(raster.scales[0] * unit) + np.float32(raster.offsets[0] * unit)
    if np.isnan(heights).all():
        raise InputError(f"{path}: it has no heights here. Give the file that covers the basin.")
    for extreme in (np.nanmin(heights), np.nanmax(heights)):
        if not _HEIGHTS[0] <= extreme <= _HEIGHTS[1]:
            raise InputError(
                f"{path}: it has a height of {extreme:g} m. Give land heights in metres. If that value means "
                f"'no data', declare it: rio edit-info --nodata {extreme:g} {path.name}"
            )
    return heights


def write_bands(path: Path, grid: Grid, bands: list[NDArray[Any]]) -> None:
    size = {"height": grid.shape[0], "width": grid.shape[1], "count": len(bands)}
    place = {"crs": grid.crs.to_wkt(), "transform": grid.transform}
    with rasterio.open(
        path, "w", "GTiff", dtype="int32", compress="deflate", zlevel=1, **size, **place
    ) as file:
        for number, band in enumerate(bands, 1):
            file.write(band.astype(np.int32), number)


def read_bands(path: Path) -> tuple[NDArray[np.int32], Grid]:
    try:
        with rasterio.open(path) as file:
            return file.read(), Grid(pyproj.CRS(file.crs.to_wkt()), file.transform, file.shape)
    except RasterioError:
        raise InputError(f"{path}: cannot be read. Build the basin again.") from None

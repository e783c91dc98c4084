"""A raster's cells as places on the globe, in whichever projection they come."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from rasterio import features

from coupler_hydro.arrays import Floats, Indices

GLOBE = pyproj.Geod(ellps="WGS84")
LON_LAT = pyproj.CRS("OGC:CRS84")
# Cells are measured on the ellipsoid at so many rows and columns, and interpolated between.
_MEASURED = 65


@dataclass(frozen=True)
class Grid:
    """A cell is known by its position in the flattened raster."""

    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]

    def padded(self) -> Grid:
        """With one more cell on each side."""
        rows, columns = self.shape
        return Grid(self.crs, self.transform @ Affine.translation(-1, -1), (rows + 2, columns + 2))

    @cached_property
    def _to_globe(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.crs, LON_LAT, always_xy=True)

    def lon_lat(self, rows: ArrayLike, columns: ArrayLike) -> tuple[Floats, Floats]:
        """Of the centres of cells, or of places between them."""
        x, y = self.transform @ (np.asarray(columns) + 0.5, np.asarray(rows) + 0.5)
        east, north = self._to_globe.transform(x, y)
        return np.asarray(east), np.asarray(north)

    def centres(self, cells: ArrayLike) -> tuple[Floats, Floats]:
        return self.lon_lat(*np.divmod(cells, self.shape[1]))

    def around(self, longitude: float, latitude: float, metres: float) -> tuple[Indices, Floats]:
        """The cells within reach of a place, the nearest first, and their distances in m."""
        x, y = self._to_globe.transform(longitude, latitude, direction="INVERSE")
        if not np.isfinite([x, y]).all():
            return np.zeros(0, np.intp), np.zeros(0)
        if self.crs.is_geographic:  # A map may run from 0 to 360 degrees.
            x += 360 * round(((self.transform @ (self.shape[1] / 2, 0))[0] - x) / 360)
        column, row = ~self.transform @ (x, y)
        reach = metres / min(side.min() for side in self._measures[1:]) + 1
        rows, columns = np.meshgrid(
            *(
                np.arange(np.clip(int(middle - reach), 0, size), np.clip(int(middle + reach) + 1, 0, size))
                for middle, size in zip((row, column), self.shape, strict=True)
            ),
            indexing="ij",
        )
        cells = (rows * self.shape[1] + columns).ravel()
        if not len(cells):
            return cells, np.zeros(0)
        here = np.full(len(cells), longitude), np.full(len(cells), latitude)
        distances = np.asarray(GLOBE.inv(*here, *self.centres(cells))[2])
        order = np.argsort(distances, kind="stable")
        order = order[distances[order] <= metres]
        return cells[order], distances[order]

    @cached_property
    def _measures(self) -> tuple[Floats, Floats, Floats]:
        """Area, height and width of the measured cells, in metres."""
        rows, columns = np.meshgrid(
            *(np.linspace(0, size - 1, _MEASURED) for size in self.shape), indexing="ij"
        )

        def side(down: float, across: float) -> tuple[Floats, Floats]:
            ends = (
                *self.lon_lat(rows - down, columns - across),
                *self.lon_lat(rows + down, columns + across),
            )
            bearing, _, length = GLOBE.inv(*ends)
            return np.radians(bearing), length

        (southward, height), (eastward, width) = side(0.5, 0), side(0, 0.5)
        return height * width * np.abs(np.sin(southward - eastward)), height, width

    def _everywhere(self, measured: Floats) -> NDArray[np.float32]:
        def weights(size: int) -> NDArray[np.float32]:
            places = np.linspace(0, _MEASURED - 1, size)[:, None]
            return np.maximum(1 - np.abs(places - np.arange(_MEASURED)), 0).astype(np.float32)

        return weights(self.shape[0]) @ measured.astype(np.float32) @ weights(self.shape[1]).T

    @property
    def is_on_the_globe(self) -> bool:
        return bool(np.isfinite(self._measures).all())

    @property
    def cell_size(self) -> float:
        """A typical side, in m."""
        return float(np.sqrt(np.median(self._measures[0])))

    @cached_property
    def areas(self) -> NDArray[np.float32]:
        """Of each cell, in km2."""
        return self._everywhere(self._measures[0] / 1e6)

    def slopes(self, heights: NDArray[np.float32]) -> NDArray[np.float32]:
        """In m/m, by central differences; NaN beside a gap."""
        down, across = (
            np.gradient(heights, axis=axis) / self._everywhere(self._measures[1 + axis]) for axis in (0, 1)
        )
        return np.hypot(down, across)

    def burn(self, shapes: ArrayLike) -> NDArray[np.int32]:
        """For each cell, the position of the last shape that holds its centre, or -1."""
        numbered = [(shape, number) for number, shape in enumerate(np.asarray(shapes, object))]
        return features.rasterize(numbered, self.shape, fill=-1, transform=self.transform, dtype="int32")

    def to_lon_lat(self, shapes: ArrayLike) -> NDArray[np.object_]:
        return shapely.transform(shapes, lambda points: np.column_stack(self._to_globe.transform(*points.T)))

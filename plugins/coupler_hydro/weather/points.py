"""The stations or grid points of a NetCDF file that a basin needs, and reading only those."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from coupler import InputError, listing
from coupler_hydro.arrays import Floats, Indices
from coupler_hydro.weather import limits
from coupler_hydro.weather.cf import find
from coupler_hydro.weather.observations import EARTH_RADIUS, distance, equivalent_radius

SPARE_GRID_POINTS = 8
SAME_PLACE = 0.2  # km, which covers coordinates that were rounded
TILE = 256  # points along each axis that are read at once
BLOCK = 2_000_000  # values in memory at once


@dataclass(frozen=True)
class Points:
    """`at` is over (dimension of `space`, point), and holds the points' positions in their file."""

    path: Path
    space: tuple[str, ...]
    at: Indices
    north: Floats
    east: Floats

    @classmethod
    def around(cls, dataset: xr.Dataset, path: Path, subbasins: pd.DataFrame) -> Points:
        """All of a file's points, but of a regular grid only the rows and columns about the basin."""
        latitude, longitude = (find(dataset, path, name, (name[:3],)) for name in ("latitude", "longitude"))
        if latitude is None or longitude is None:
            raise InputError(
                f"{path}: it needs the variables latitude and longitude, but has "
                f"{listing(dataset.variables)}. Give them those names, or their CF standard names."
            )
        sizes = {**latitude.sizes, **longitude.sizes}
        is_regular = latitude.ndim == longitude.ndim == 1 and len(sizes) == 2
        if (max(sizes.values()) if is_regular else math.prod(sizes.values())) > limits.LISTED_POINTS:
            raise InputError(f"{path}: beyond the limit of {limits.LISTED_POINTS:,} points. Cut it down.")
        axes = [each.variable.to_base_variable().astype(float) for each in (latitude, longitude)]
        if not ((np.abs(axes[0]) <= 90).all() and (np.abs(axes[1]) <= 360).all() and all(sizes.values())):
            raise InputError(
                f"{path}: some latitudes or longitudes are missing or not in degrees. Correct them."
            )
        if is_regular:
            kept = _rows_and_columns(axes[0].values, axes[1].values, subbasins)
            if len(kept[0]) * len(kept[1]) > limits.LISTED_POINTS:
                raise InputError(f"{path}: the basin's grid is beyond the limit on points. Coarsen it.")
            at = np.array([each.ravel() for each in np.meshgrid(*kept, indexing="ij")])
            north, east = (axis.values[own] for axis, own in zip(axes, at, strict=True))
        else:
            north, east = (axis.set_dims(sizes).values.ravel() for axis in axes)
            at = np.indices(tuple(sizes.values())).reshape(len(sizes), len(north))
        return cls(path, tuple(map(str, sizes)), at, north, east)

    def __len__(self) -> int:
        return len(self.north)

    @property
    def gridded(self) -> bool:
        return len(self.space) > 1

    def _only(self, kept: Indices) -> Points:
        return replace(self, at=self.at[:, kept], north=self.north[kept], east=self.east[kept])

    def needed_by(self, subbasins: pd.DataFrame) -> Points:
        """Of a grid, the points in or next to a sub-basin. Any station may be needed to fill a gap."""
        if not self.gridded:
            return self
        kept = np.zeros(len(self), bool)
        for latitude, longitude, area in subbasins[["latitude", "longitude", "area"]].to_numpy():
            away = distance(self.north, self.east, latitude, longitude)
            kept |= away <= equivalent_radius(area)
            kept[np.argsort(away, kind="stable")[:SPARE_GRID_POINTS]] = True
        return self._only(np.flatnonzero(kept))

    def matching(self, other: Points) -> Points:
        """The points of another file, in this one."""
        if np.array_equal(self.north, other.north) and np.array_equal(self.east, other.east):
            return self
        from scipy.spatial import KDTree

        away, nearest = KDTree(self._in_space()).query(other._in_space())
        if away.max() > SAME_PLACE:
            raise InputError(
                f"{self.path}: it lacks the point {other.names()[away.argmax()]} of {other.path.name}. Give "
                "all the files one grid, or the same stations."
            )
        return self._only(nearest)

    def _in_space(self) -> Floats:
        north, east = np.radians(self.north), np.radians(self.east)
        ring = np.cos(north)
        return EARTH_RADIUS * np.column_stack((ring * np.cos(east), ring * np.sin(east), np.sin(north)))

    def names(self) -> list[str]:
        return [f"{north:.3f}, {east:.3f}" for north, east in zip(self.north, self.east, strict=True)]

    def blocks(self, variable: xr.DataArray, time: str, steps: slice) -> Iterator[tuple[slice, Floats]]:
        """Values over (point, step), a few steps at a time."""
        tiles = self._tiles()
        largest = max(math.prod(each.stop - each.start for each in box.values()) for _, box in tiles)
        length = max(BLOCK // max(largest, len(self)), 1)
        for start in range(steps.start, steps.stop, length):
            part = slice(start, min(start + length, steps.stop))
            yield part, self._read(variable.isel({time: part}), tiles, time)

    def constant(self, variable: xr.DataArray) -> Floats:
        """The values of what does not change, though a file may repeat it at every step."""
        return self._read(
            variable.isel({dim: 0 for dim in variable.dims if dim not in self.space}), self._tiles()
        )

    def _tiles(self) -> list[tuple[Indices, dict[str, slice]]]:
        """A basin across a grid's edge, as at Greenwich, would make one box as wide as the world."""
        if not self.space:
            return [(np.arange(1), {})]
        tile = np.ravel_multi_index(tuple(self.at // TILE), self.at.max(axis=1) // TILE + 1)
        members = (np.flatnonzero(tile == each) for each in np.unique(tile))
        return [
            (
                own,
                {
                    dim: slice(at.min(), at.max() + 1)
                    for dim, at in zip(self.space, self.at[:, own], strict=True)
                },
            )
            for own in members
        ]

    def _read(
        self, variable: xr.DataArray, tiles: list[tuple[Indices, dict[str, slice]]], *time: str
    ) -> Floats:
        dims = (*self.space, *time)
        single = [dim for dim in variable.dims if variable.sizes[dim] == 1 and dim not in dims]
        variable = variable.squeeze(single)
        # ERA5 has each hour in one of two versions, the final or the preliminary.
        versions = ("expver",) if variable.sizes.get("expver") == 2 else ()
        if set(variable.dims) != {*dims, *versions}:
            raise InputError(
                f"{self.path}: '{variable.name}' is over ({listing(variable.dims)}). Give it the dimensions "
                f"({listing([*time, *self.space])})."
            )
        values = np.empty((len(self), *(variable.sizes[dim] for dim in time)))
        for own, box in tiles:
            read = variable.variable.isel(box).load().transpose(*versions, *dims).values
            if versions:
                read = np.where(np.isnan(read[0]), read[1], read[0])
            values[own] = read[tuple(at - at.min() for at in self.at[:, own])]
        return values


def _rows_and_columns(north: Floats, east: Floats, subbasins: pd.DataFrame) -> tuple[Indices, Indices]:
    rows, columns = np.zeros(len(north), bool), np.zeros(len(east), bool)
    for latitude, longitude, area in subbasins[["latitude", "longitude", "area"]].to_numpy():
        for kept, away in (
            (rows, distance(north, longitude, latitude, longitude)),
            (columns, distance(latitude, east, latitude, longitude)),
        ):
            kept |= away <= 1.1 * equivalent_radius(area)
            kept[np.argsort(away)[: 2 * SPARE_GRID_POINTS]] = True
    return np.flatnonzero(rows), np.flatnonzero(columns)

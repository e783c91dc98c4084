"""Reads points, lines and polygons. Their attributes go through the reader of tables."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from coupler import Cells, Column, InputError, Schema, Table, TableSource, listing, read_table
from coupler_hydro.gis.grid import LON_LAT
from coupler_hydro.gis.rasters import must_exist

SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".zip", ".kml", ".fgb", ".gdb", ".gml")
POINTS, LINES, POLYGONS = 0, 1, 2
_KINDS = ("point", "line", "polygon")
_FEATURE = "feature_number"
_LONGEST_EDGE = 0.01  # degrees; a longer straight edge would bend when projected
_COORDINATES = (
    Column("x", gaps=True, aliases=("longitude", "lon", "long", "lng", "easting")),
    Column("y", gaps=True, aliases=("latitude", "lat", "northing")),
)


def is_vector(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def read_shapes(path: Path, kind: int, crs: pyproj.CRS, layer: str | None = None) -> geopandas.GeoDataFrame:
    """The features, in `crs`."""
    must_exist(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = [name for name, shapes in pyogrio.list_layers(path.resolve()) if shapes]
            if layer is None and len(layers) > 1:
                raise InputError(
                    f"{path}: it has the layers {listing(layers)}. Export one, or name it as the 'sheet'."
                )
            frame = geopandas.read_file(path.resolve(), layer=layer or next(iter(layers), None))
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path}: cannot be read as a map ({error}). Export it as GeoPackage.") from None
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.empty:
        raise InputError(f"{path}: it has no features. Give a map of {_KINDS[kind]}s.")
    if frame.crs is None:
        raise InputError(
            f"{path}: the map has no projection. Export it with one; a shapefile needs its .prj."
        )
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    dimensions = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
    # A simplified map keeps features that have shrunk to a line or to nothing.
    is_blank = (dimensions < kind) & (dimensions == kind).any()
    for number in np.flatnonzero((dimensions != kind) & ~is_blank)[:1]:
        raise InputError(f"{path}, feature {number + 1}: it is no {_KINDS[kind]}. Remove it.")
    shapes = np.where(is_blank, None, shapes)
    wrong = InputError(
        f"{path}: its coordinates are not those of {frame.crs.name}. Assign the right projection."
    )
    if frame.crs.is_geographic:
        if not (np.abs(shapely.get_coordinates(shapes)) <= (360, 90)).all():
            raise wrong
        if not crs.is_geographic:
            shapes = shapely.segmentize(shapes, _LONGEST_EDGE)
    frame = frame.set_geometry(shapes, crs=frame.crs).to_crs(crs)
    if not np.isfinite(frame.total_bounds).all():
        raise wrong
    if kind == POLYGONS:
        mended = shapely.make_valid(frame.geometry.to_numpy())
        frame = frame.set_geometry(shapely.buffer(mended, 0), crs=crs)
    # A point without a place stays, to be named.
    return frame if kind == POINTS else frame[shapely.length(frame.geometry.to_numpy()) > 0]


def _cell(value: Any) -> str | float:
    if isinstance(value, float):
        return "" if np.isnan(value) else value
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value).strip()


def read_features(source: TableSource, schema: Schema, kind: int, crs: pyproj.CRS) -> Table:
    """The attributes as a table, with the further column `shape`."""
    assert source.file is not None
    features = read_shapes(source.file, kind, crs, source.sheet)
    attributes = features.drop(columns=features.geometry.name).astype(object)
    rows: list[list[Any]] = [[_FEATURE, *map(str, attributes.columns)]]
    rows += [[str(number), *map(_cell, row)] for number, row in enumerate(attributes.to_numpy())]
    table = read_table(
        source.model_copy(update={"header_row": 1, "sheet": None}),
        replace(schema, columns=(*schema.columns, Column(_FEATURE, "integer"))),
        cells=Cells(f"{source.file}, attribute table", rows, None),
    )
    numbers = table.frame.pop(_FEATURE).to_numpy(int)
    return replace(table, frame=table.frame.assign(shape=features.geometry.to_numpy()[numbers]))


def read_points(source: TableSource, schema: Schema, crs: str | None, flag: str) -> Table:
    """From a map or a table, with `longitude` and `latitude`. Blank ones are NaN."""
    assert source.file is not None
    if is_vector(source.file):
        table = read_features(source, schema, POINTS, LON_LAT)
        places = shapely.centroid(table.frame.pop("shape").to_numpy())
        east, north = shapely.get_x(places), shapely.get_y(places)
    else:
        table = read_table(source, replace(schema, columns=(*schema.columns, *_COORDINATES)))
        x, y = (table.frame.pop(name).to_numpy(float) for name in "xy")
        try:
            east, north = pyproj.Transformer.from_crs(crs or LON_LAT, LON_LAT, always_xy=True).transform(x, y)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{flag} {crs}: no such projection. Write it like EPSG:25830.") from None
        is_lost = ~((np.abs(east) <= 360) & (np.abs(north) <= 90)) & ~np.isnan(x + y)
        for row in table.frame.index[is_lost][:1]:
            problem = f"this is no place in {crs or 'longitude and latitude'}"
            raise table.error(row, "x", problem, f"Name the projection, like {flag} EPSG:25830")
    return replace(table, frame=table.frame.assign(longitude=east, latitude=north))


def projected(shapes: list[Any], source: pyproj.CRS, target: pyproj.CRS) -> Any:
    return geopandas.GeoSeries(shapes, crs=source).to_crs(target).to_numpy()

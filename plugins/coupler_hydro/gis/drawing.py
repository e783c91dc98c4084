"""The maps that a report draws, and the chart of the catchments' errors."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray
from rasterio import features

from coupler_hydro.gis.grid import Grid
from coupler_hydro.gis.sites import CUT, DAM, GAUGE, OUTLET

# Outlines keep the detail of a picture so many pixels across.
_PIXELS = 1000
_MARKERS = {OUTLET: "s", GAUGE: "o", DAM: "v", CUT: "D"}
_GOOD, _DOUBTFUL, _BAD, _UNKNOWN, _WATER = "#1b7837", "#e08214", "#b2182b", "#555555", "#2c7fb8"
_CLOSE = 0.05
_MOST_BARS = 40


def outlines(classes: NDArray[np.int32], grid: Grid) -> pd.Series:
    """By class, its cells as one shape in longitude and latitude, with the steps smoothed."""
    parts: dict[int, list[shapely.Polygon]] = {}
    for shape, value in features.shapes(classes, mask=classes >= 0):
        parts.setdefault(int(value), []).append(shapely.geometry.shape(shape))
    shapes = np.array([shapely.MultiPolygon(polygons) for polygons in parts.values()], object)
    west, south, east, north = shapely.total_bounds(shapes)
    # Neighbours must have the same corners along their border, for it to be simplified as one line.
    shapes = shapely.coverage_simplify(
        shapely.segmentize(shapes, 1), max(1.5, (east - west + north - south) / _PIXELS)
    )
    placed = shapely.transform(shapes, lambda points: np.column_stack(grid.transform @ tuple(points.T)))
    return pd.Series(grid.to_lon_lat(placed), list(parts)).sort_index()


def write_geojson(frame: pd.DataFrame, path: Path, cell_size: float) -> None:
    """One feature to a line, with `shape` as its geometry and coordinates good to a tenth of a cell."""
    digits = int(np.ceil(np.log10(111e3 / cell_size))) + 1
    shapes = shapely.transform(frame["shape"].to_numpy(), lambda points: points.round(digits))
    records = json.loads(frame.drop(columns="shape").to_json(orient="records", double_precision=2))
    lines = (
        json.dumps(
            {"type": "Feature", "properties": record, "geometry": shapely.geometry.mapping(shape)},
            ensure_ascii=False,
            separators=(",", ":"),
        )
        for record, shape in zip(records, shapes, strict=True)
    )
    text = '{"type":"FeatureCollection","features":[\n' + ",\n".join(lines) + "\n]}\n"
    path.write_text(text, encoding="utf-8", newline="\n")


def draw_areas(
    sites: pd.DataFrame, subbasins: pd.Series, rivers: pd.DataFrame, most: float, path: Path
) -> None:
    """The basin with its sites, and beside it the error of each that has a published area."""
    size = sites["error"].abs()
    colours = np.select([size.isna(), size > most, size > _CLOSE], [_UNKNOWN, _BAD, _DOUBTFUL], _GOOD)
    sites = sites.assign(colour=colours, label=(sites["site"] + " " + sites["name"]).str.strip().str[:32])
    checked = sites.loc[size.dropna().sort_values().index[-_MOST_BARS:]]
    figure = Figure(figsize=(14 if len(checked) else 10, 7.5), layout="constrained")
    axes = figure.subplots(1, 2, width_ratios=(4, 1)) if len(checked) else [figure.subplots()]
    rings = shapely.get_rings(shapely.get_parts(subbasins.to_numpy()))
    axes[0].add_collection(
        LineCollection(list(map(shapely.get_coordinates, rings)), colors="#aaaaaa", lw=0.6)
    )
    widths = 0.4 + 2.2 * np.sqrt(rivers["area_km2"] / rivers["area_km2"].max())
    axes[0].add_collection(
        LineCollection(list(map(shapely.get_coordinates, rivers["shape"])), colors=_WATER, lw=widths)
    )
    for kind, rows in sites.groupby("kind", sort=False):
        axes[0].scatter(
            rows["longitude"], rows["latitude"], 36, rows["colour"], marker=_MARKERS[kind], zorder=3
        )
        axes[0].scatter([], [], 36, _UNKNOWN, marker=_MARKERS[kind], label=kind.capitalize())
    for site in (sites if len(sites) <= _MOST_BARS else checked).itertuples():
        place, shift = (site.longitude, site.latitude), (4, -10 if site.kind == DAM else 4)
        axes[0].annotate(
            site.site[:24], place, shift, textcoords="offset points", fontsize=7, parse_math=False
        )
    axes[0].autoscale()
    axes[0].set_aspect(1 / np.cos(np.radians(sites["latitude"].mean())))
    axes[0].set(xlabel="Longitude", ylabel="Latitude", title="Sub-basins and sites. Grey: no published area")
    axes[0].legend(frameon=False)
    if len(checked):
        errors, limit = 100 * checked["error"], 100 * max(2 * _CLOSE, min(checked["error"].abs().max(), 1))
        bars = axes[1].barh(range(len(checked)), errors.clip(upper=limit), color=checked["colour"])
        axes[1].bar_label(bars, [f"{error:+z.1f}" for error in errors], fontsize=7, padding=2)
        axes[1].set_yticks(range(len(checked)), checked["label"], fontsize=8, parse_math=False)
        axes[1].axvline(0, color="black", lw=0.6)
        axes[1].set(xlim=(-1.4 * limit, 1.4 * limit), xlabel="Found against published area, %")
    figure.savefig(path, dpi=110)

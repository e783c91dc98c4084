"""HERUs from the overlap of agents' and HRUs' polygons. Needs the extra `gis`."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coupler import InputError, Table, listing, read_file
from coupler_hydro.basin.in_memory import as_table
from coupler_hydro.basin.schemas import HERUS

try:
    import pyproj
    import shapely
except ImportError:
    raise InputError(
        "polygons need shapely and pyproj. Install 'hydroecon-coupler[gis]', or give a herus table."
    ) from None

M2_PER_HA = 1e4
LONGEST_EDGE = 0.01  # degrees; a longer straight edge would bend when projected
SLIVER = 1e-9  # of an agent's area
NOTICEABLE = 0.01  # share of an area


def overlap(agents_file: Path, hrus_file: Path, note: Callable[[str], None]) -> Table:
    """The herus table. Areas are measured in an equal-area projection, so the pieces add up."""
    agents, agents_crs = _read_layer(agents_file, "agent", source="river")
    hrus, hrus_crs = _read_layer(hrus_file, "hru")
    middle = shapely.box(*shapely.total_bounds(hrus["shape"])).centroid
    east, north = pyproj.Transformer.from_crs(hrus_crs, 4326, always_xy=True).transform(middle.x, middle.y)
    if not abs(north) <= 90:
        raise _not_in_crs(hrus_file, hrus_crs)
    plane = pyproj.CRS(proj="laea", lat_0=north, lon_0=east, ellps="WGS84")
    farmed = _project(agents["shape"].to_numpy(), agents_crs, plane, agents_file)
    land = _project(hrus["shape"].to_numpy(), hrus_crs, plane, hrus_file)
    if shapely.area(land).sum() > (1 + NOTICEABLE) * shapely.union_all(land).area:
        raise InputError(f"{hrus_file}: the HRUs overlap, so land would count twice. Trim them.")

    agent, hru = shapely.STRtree(land).query(farmed, predicate="intersects")
    area, whole = shapely.area(shapely.intersection(farmed[agent], land[hru])), shapely.area(farmed)
    pieces = agents.iloc[agent][["agent", "source"]].assign(hru=hrus["hru"].to_numpy()[hru], area=area)
    pieces = pieces[area > SLIVER * whole[agent]]
    total = agents.assign(area=whole).groupby("agent")["area"].sum()
    inside = pieces.groupby("agent")["area"].sum().reindex(total.index, fill_value=0) / total
    if (inside == 0).any():
        raise InputError(
            f"{agents_file}: no HRU of {hrus_file.name} overlaps {listing(inside.index[inside == 0])}. Check "
            "the polygons and the coordinate systems of both files."
        )
    if (partial := inside < 1 - NOTICEABLE).any():
        note(
            f"Part of {listing(inside.index[partial])} lies outside the HRUs (up to {1 - inside.min():.0%}). "
            "All their crops and water are put on the part inside."
        )
    rows = pieces.groupby(list(HERUS.key), as_index=False)["area"].sum()
    return as_table(rows.assign(area=rows["area"] / M2_PER_HA), HERUS, f"{agents_file} over {hrus_file.name}")


def _read_layer(path: Path, label: str, **optional: str) -> tuple[pd.DataFrame, pyproj.CRS]:
    """One shape for each label, merged from all its features."""
    try:
        content = json.loads(read_file(path))
        features = list(content["features"])
        crs = pyproj.CRS(((content.get("crs") or {}).get("properties") or {}).get("name", "OGC:CRS84"))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, pyproj.exceptions.CRSError):
        raise InputError(
            f"{path}: not a GeoJSON feature collection in a known coordinate system. Export it again."
        ) from None
    if not features:
        raise InputError(f"{path}: it has no features. Add the polygons.")
    rows = [
        _read_feature(feature, f"{path}, feature {number}", label, optional)
        for number, feature in enumerate(features, 1)
    ]
    merged = (
        pd.DataFrame(rows).groupby([label, *optional])["shape"].agg(lambda parts: shapely.union_all(parts))
    )
    return merged.reset_index(), crs


def _read_feature(feature: Any, place: str, label: str, optional: dict[str, str]) -> dict[str, Any]:
    try:
        properties = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
        shape = shapely.from_geojson(json.dumps(feature["geometry"]))
    except (AttributeError, KeyError, shapely.errors.ShapelyError):
        raise InputError(f"{place}: its geometry cannot be read. Repair or remove it.") from None
    if properties.get(label) in (None, ""):
        raise InputError(f"{place}: it has no property '{label}'. Add it.")
    if not shape.is_valid or shape.area == 0:
        fault = shapely.is_valid_reason(shape) if not shape.is_valid else "it has no area"
        raise InputError(f"{place}: not a valid polygon ({fault}). Repair or remove it.")
    others = {name: str(properties.get(name) or default) for name, default in optional.items()}
    return {label: str(properties[label]), **others, "shape": shape}


def _project(shapes: np.ndarray, crs: pyproj.CRS, plane: pyproj.CRS, path: Path) -> np.ndarray:
    if crs.is_geographic:
        if (np.abs(shapely.get_coordinates(shapes)) > (360, 90)).any():
            raise _not_in_crs(path, crs)
        shapes = shapely.segmentize(shapes, LONGEST_EDGE)
    transformer = pyproj.Transformer.from_crs(crs, plane, always_xy=True)
    projected = shapely.transform(shapes, lambda points: np.column_stack(transformer.transform(*points.T)))
    if not np.isfinite(shapely.get_coordinates(projected)).all():
        raise _not_in_crs(path, crs)
    return shapely.make_valid(projected)


def _not_in_crs(path: Path, crs: pyproj.CRS) -> InputError:
    return InputError(
        f"{path}: its coordinates are not those of {crs.name}. Export it in longitude and latitude, or with "
        "its coordinate system named in the 'crs' member."
    )

"""GeoJSON polygons, reduced to the outlines that a map in a report needs."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler import limits
from coupler.errors import InputError, listing, suggest
from coupler.files import read_file
from coupler.study.reporting import MapSource
from coupler.tables.cells import decode
from coupler.tables.labels import folded

Ring = NDArray[np.float64]
# For each label, its rings as x, y, x, y... on a square grid. Holes run clockwise.
Outlines = dict[str, list[list[int]]]

# Under this key go the shapes that match no label.
UNLABELLED = ""
# Steps along the longer side: about one for each pixel of an exported map.
_GRID = 1000
_FEATURE_ID = "id"


def _features(path: Path) -> list[dict[str, Any]]:
    try:
        content = json.loads(decode(read_file(path, limit=limits.TABLE_BYTES), path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). Export the layer as GeoJSON.") from None
    is_single = isinstance(content, dict) and content.get("type") == "Feature"
    features = [content] if is_single else content.get("features") if isinstance(content, dict) else None
    if not (isinstance(features, list) and features and all(isinstance(each, dict) for each in features)):
        raise InputError(f"{path}: holds no features. Export the layer as a GeoJSON FeatureCollection.")
    return features


def _spelling(value: object) -> str:
    """A GIS saves the code 7 as 7, 7.0 or "7"."""
    whole = isinstance(value, float) and value.is_integer()
    return (f"{value:.0f}" if whole else str(value)).strip()


def _plain(label: str) -> str:
    """A layer has 'Bajo Órbigo' where a table has bajo_orbigo."""
    return " ".join(folded(label).replace("_", " ").split())


def _properties(feature: dict[str, Any]) -> dict[str, str]:
    given = feature.get("properties")
    named = {_FEATURE_ID: feature.get("id")} | (given if isinstance(given, dict) else {})
    return {name: _spelling(value) for name, value in named.items() if value is not None}


def _labels_of(source: MapSource, features: list[dict[str, Any]], dim: str, labels: set[str]) -> list[str]:
    rows = [_properties(feature) for feature in features]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if source.key is not None and source.key not in keys:
        raise InputError(
            f"{source.file}: no feature has the property '{source.key}'. {suggest(source.key, keys)}"
        )
    alike = Counter(map(_plain, labels))
    by_plain = {_plain(label): label for label in labels if alike[_plain(label)] == 1}

    def label_for(value: str) -> str:
        return value if value in labels else by_plain.get(_plain(value), UNLABELLED)

    found = {
        key: tuple(label_for(row[key]) if key in row else UNLABELLED for row in rows)
        for key in (keys if source.key is None else [source.key])
    }
    matches = Counter({key: len(labels.intersection(each)) for key, each in found.items()})
    most = max(matches.values(), default=0)
    if not most:
        raise InputError(
            f"{source.file}: no feature is named after any {dim} ({listing(sorted(labels))}). Put these "
            f"labels in a property, or remove the map with --set report.maps.{dim}=null."
        )
    best = [key for key in found if matches[key] == most]
    if dim not in best and len({found[key] for key in best}) > 1:
        raise InputError(f"{source.file}: the labels could be in {listing(best)}. Say which with 'key'.")
    return list(found[dim if dim in best else best[0]])


def _signed_area(ring: Ring) -> float:
    x, y = (ring - ring[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1))


def _rings(feature: dict[str, Any], place: str) -> list[Ring]:
    geometry = feature.get("geometry")
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if not isinstance(geometry, dict) or kind not in ("Polygon", "MultiPolygon"):
        raise InputError(f"{place}: its geometry is {kind or 'missing'}. Give it a Polygon or MultiPolygon.")
    rings = []
    try:
        for polygon in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
            for number, points in enumerate(polygon):
                ring = np.array(points, dtype=float)[:, [0, 1]]
                if ring.ndim != 2 or len(ring) < 3 or not (np.abs(ring) < 1e12).all():
                    raise ValueError
                is_hole = number > 0
                rings.append(ring[::-1] if (_signed_area(ring) > 0) == is_hole else ring)
        if not rings:
            raise ValueError
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        raise InputError(
            f"{place}: its rings must each be three or more points of finite x and y. Repair the geometry."
        ) from None
    return rings


def _on_grid(ring: Ring) -> list[int]:
    points = np.rint(ring).astype(int)
    moved = np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])
    return list(points[moved].ravel().tolist())


def read_outlines(source: MapSource, dim: str, labels: Sequence[str]) -> Outlines:
    """Features that share a label form one shape."""
    features = _features(source.file)
    names = _labels_of(source, features, dim, set(labels))
    shapes = [_rings(each, f"{source.file}, feature {number}") for number, each in enumerate(features, 1)]
    points = np.concatenate([ring for rings in shapes for ring in rings])
    low, high = points.min(axis=0), points.max(axis=0)
    in_degrees = (np.abs(points) <= (360, 90)).all()
    scale = np.array([math.cos(math.radians((low[1] + high[1]) / 2)) if in_degrees else 1.0, 1.0])
    extent = ((high - low) * scale).max()
    if extent < 1e-12:
        raise InputError(f"{source.file}: all its points coincide. Export it with more decimals.")
    outlines: Outlines = {}
    for name, rings in zip(names, shapes, strict=True):
        outlines.setdefault(name, []).extend(
            _on_grid((ring - low) * scale * _GRID / extent) for ring in rings
        )
    return outlines

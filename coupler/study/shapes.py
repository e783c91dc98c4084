"""GeoJSON layers, reduced to what a map in a report needs: outlines, rivers and sites on one grid."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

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
_KM_PER_DEGREE = 111.2
# A gauge at the outlet lies on the very edge.
_MARGIN = 0.01 * _GRID
_NAMES = ("name", "reservoir", "dam", "gauge", _FEATURE_ID)
_AREAS = ("area_km2", "area")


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


def _parts(feature: dict[str, Any], wanted: str, place: str) -> Any:
    """The coordinates, as those of the Multi kind."""
    geometry = feature.get("geometry")
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if not isinstance(geometry, dict) or kind not in (wanted, f"Multi{wanted}"):
        raise InputError(
            f"{place}: its geometry is {kind or 'missing'}. Give it a {wanted} or Multi{wanted}."
        )
    return [geometry.get("coordinates")] if kind == wanted else geometry.get("coordinates")


def _points(given: Any, least: int) -> Ring:
    points = np.array(given, dtype=float)[:, [0, 1]]
    if points.ndim != 2 or len(points) < least or not (np.abs(points) < 1e12).all():
        raise ValueError
    return points


def _rings(feature: dict[str, Any], place: str) -> list[Ring]:
    polygons, rings = _parts(feature, "Polygon", place), []
    try:
        for polygon in polygons:
            for number, points in enumerate(polygon):
                ring = _points(points, 3)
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


class Polygons(NamedTuple):
    """Each feature's label and rings, in the file's coordinates."""

    file: Path
    names: list[str]
    shapes: list[list[Ring]]

    @property
    def points(self) -> Ring:
        return np.concatenate([ring for rings in self.shapes for ring in rings])


def read_polygons(source: MapSource, dim: str, labels: Sequence[str]) -> Polygons:
    features = _features(source.file)
    names = _labels_of(source, features, dim, set(labels))
    shapes = [_rings(each, f"{source.file}, feature {number}") for number, each in enumerate(features, 1)]
    return Polygons(source.file, names, shapes)


class Frame:
    """The grid that just holds some layers of polygons. Rivers and sites beyond it are left out."""

    def __init__(self, layers: Iterable[Polygons]) -> None:
        first, *others = layers
        self._file, points = first.file, first.points
        for other in others:
            own = other.points
            if (own.min(axis=0) > points.max(axis=0)).any() or (own.max(axis=0) < points.min(axis=0)).any():
                raise self._apart(other.file)
            points = np.concatenate([points, own])
        self._low, high = points.min(axis=0), points.max(axis=0)
        in_degrees = (np.abs(points) <= (360, 90)).all()
        stretch = np.array([math.cos(math.radians((self._low[1] + high[1]) / 2)) if in_degrees else 1.0, 1.0])
        extent = float(((high - self._low) * stretch).max())
        if extent < 1e-12:
            raise InputError(f"{first.file}: all its points coincide. Export it with more decimals.")
        self._scale = stretch * _GRID / extent
        self._corner = self._placed(high)
        # Projected coordinates do not say their unit.
        self.km_per_step = _KM_PER_DEGREE * extent / _GRID if in_degrees else None

    def _apart(self, file: Path) -> InputError:
        return InputError(
            f"{file}: nothing in it lies within {self._file.name}. Export all the layers of the maps in "
            "one coordinate system."
        )

    def _placed(self, points: Ring) -> Ring:
        return (points - self._low) * self._scale

    def _inside(self, points: Ring) -> NDArray[np.bool_]:
        return np.asarray(((points >= -_MARGIN) & (points <= self._corner + _MARGIN)).all(axis=1))

    def outlines(self, layer: Polygons) -> Outlines:
        """Features that share a label form one shape."""
        outlines: Outlines = {}
        for name, rings in zip(layer.names, layer.shapes, strict=True):
            outlines.setdefault(name, []).extend(_on_grid(self._placed(ring)) for ring in rings)
        return outlines

    def _read(self, source: MapSource, kind: str) -> list[tuple[dict[str, str], Ring]]:
        """Each line or set of points on the grid, with its feature's properties."""
        found, features = [], _features(source.file)
        keys = {key for feature in features for key in _properties(feature)}
        if source.key is not None and source.key not in keys:
            raise InputError(
                f"{source.file}: no feature has the property '{source.key}'. {suggest(source.key, keys)}"
            )
        for number, feature in enumerate(features, 1):
            place = f"{source.file}, feature {number}"
            parts = _parts(feature, kind, place)
            try:
                lines = [_points(parts, 1)] if kind == "Point" else [_points(part, 2) for part in parts]
            except (TypeError, ValueError, IndexError, OverflowError):
                raise InputError(
                    f"{place}: its points must have finite x and y. Repair the geometry."
                ) from None
            found += [(_properties(feature), self._placed(line)) for line in lines]
        if not any(self._inside(points).any() for _, points in found):
            raise self._apart(source.file)
        return found

    def rivers(self, source: MapSource) -> list[dict[str, Any]]:
        """Each reach's `points`, and its `size`, such as the area upstream; 0 if that is unknown."""
        reaches = []
        for given, points in self._read(source, "LineString"):
            size, inside = _size(_first(given, source.key, _AREAS)), self._inside(points)
            for run in np.split(np.arange(len(points)), np.flatnonzero(np.diff(inside)) + 1):
                if inside[run[0]] and len(line := _on_grid(points[run])) > 2:
                    reaches.append({"points": line, "size": size})
        return reaches

    def sites(self, source: MapSource) -> list[dict[str, Any]]:
        """Each point's `name`, and where it is `at`."""
        return [
            {"name": _first(given, source.key, _NAMES), "at": _on_grid(point[None])}
            for given, points in self._read(source, "Point")
            for point in points[self._inside(points)]
        ]


def _first(given: dict[str, str], key: str | None, usual: Sequence[str]) -> str:
    if key is not None:
        return given.get(key, "")
    lowered = {name.lower(): value for name, value in given.items()}
    return next((lowered[name] for name in usual if lowered.get(name)), "")


def _size(text: str) -> float:
    try:
        return float(text) if 0 < float(text) < math.inf else 0.0
    except ValueError:
        return 0.0

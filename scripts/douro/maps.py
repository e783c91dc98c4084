"""Builds configs/douro/maps: schematic shapes for the report's maps. None is a real boundary.

Sub-basins are straight-edged cells around their assumed centres, sized by their assumed areas.
Each is cut into one cell for each of its agents.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .facts import FOLDER, SEED, SUBBASINS

Points = NDArray[np.float64]

# Longitude and latitude, anticlockwise and convex.
OUTLINE = np.array(
    [
        (-6.85, 40.3), (-5.4, 40.2), (-4.1, 40.65), (-2.35, 41.2), (-2.1, 41.75), (-3.9, 42.9),
        (-5.0, 43.1), (-6.3, 42.9), (-7.65, 42.1), (-7.55, 41.6),
    ]
)  # fmt: skip
# A degree of longitude over one of latitude, in the middle of the basin.
STRETCH = np.array([np.cos(np.radians(41.7)), 1.0])


def _clipped(polygon: Points, normal: Points, offset: float) -> Points:
    """The part of a convex polygon where normal @ point <= offset."""
    beyond = polygon @ normal - offset
    kept = []
    for start, end, before, after in zip(
        polygon, np.roll(polygon, -1, axis=0), beyond, np.roll(beyond, -1), strict=True
    ):
        if before <= 0:
            kept.append(start)
        if before * after < 0:
            kept.append(start + (end - start) * before / (before - after))
    return np.array(kept).reshape(-1, 2)


def _cells(outline: Points, centres: Points, weights: Points) -> list[Points]:
    """A power diagram: a greater weight gives a centre a larger cell."""
    heights = (centres**2).sum(axis=1) - weights
    cells = []
    for own, centre in enumerate(centres):
        cell = outline
        for other in np.delete(np.arange(len(centres)), own):
            cell = _clipped(cell, 2 * (centres[other] - centre), heights[other] - heights[own])
        cells.append(cell)
    return cells


def _area_and_centroid(polygon: Points) -> tuple[float, Points]:
    following = np.roll(polygon, -1, axis=0)
    cross = polygon[:, 0] * following[:, 1] - following[:, 0] * polygon[:, 1]
    return float(cross.sum() / 2), cross @ (polygon + following) / (3 * cross.sum())


def _sized_cells(outline: Points, centres: Points, sizes: Points) -> list[Points]:
    wanted, weights = sizes / sizes.sum() * _area_and_centroid(outline)[0], np.zeros(len(centres))
    for _ in range(60):
        cells = _cells(outline, centres, weights)
        weights += 0.3 * (wanted - [_area_and_centroid(cell)[0] for cell in cells])
    return cells


def _even_cells(outline: Points, count: int, random: np.random.Generator) -> list[Points]:
    centres = random.dirichlet(np.full(len(outline), 0.5), count) @ outline
    for _ in range(12):
        cells = _cells(outline, centres, np.zeros(count))
        centres = np.array([_area_and_centroid(cell)[1] for cell in cells])
    return cells


def _write(path: Path, key: str, shapes: dict[str, Points]) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {key: name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [(np.vstack([cell, cell[:1]]) / STRETCH).round(3).tolist()],
            },
        }
        for name, cell in shapes.items()
    ]
    lines = ",\n".join(json.dumps(feature, separators=(",", ":")) for feature in features)
    path.write_text(f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n', encoding="utf-8")


def build(folder: Path) -> None:
    names = [subbasin.name for subbasin in SUBBASINS]
    places = pd.read_csv(FOLDER / "basin" / "subbasins.csv", index_col="subbasin").loc[names]
    centres = places[["longitude", "latitude"]].to_numpy() * STRETCH
    sizes = np.array([subbasin.area_km2 for subbasin in SUBBASINS], dtype=float)
    subbasins = dict(zip(names, _sized_cells(OUTLINE * STRETCH, centres, sizes), strict=True))
    random, agents = np.random.default_rng(SEED), {}
    for name, members in pd.read_csv(FOLDER / "farms" / "agents.csv").groupby("subbasin")["agent"]:
        agents |= dict(zip(members, _even_cells(subbasins[name], len(members), random), strict=True))
    folder.mkdir(parents=True, exist_ok=True)
    _write(folder / "subbasins.geojson", "subbasin", subbasins)
    _write(folder / "agents.geojson", "agent", agents)
    origins = [
        ("subbasins", "shapes", "assumed", "Schematic cells around assumed centres; no real boundary"),
        ("agents", "shapes", "assumed", "Seeded, even split of each sub-basin; no real boundary"),
    ]
    table = pd.DataFrame(origins, columns=["table", "input", "status", "source"])
    table.to_csv(folder / "origins.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    build(FOLDER / "maps")

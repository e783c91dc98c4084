"""Cover, soils and agents, as a class for each cell of the terrain's grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from coupler import Column, InputError, Schema, TableSource, read_table, suggest
from coupler_hydro.basin.schemas import SOILS, SOURCES
from coupler_hydro.gis import rasters, vectors
from coupler_hydro.gis.drainage import fill_gaps
from coupler_hydro.gis.grid import Grid
from coupler_hydro.gis.legends import legend_for
from coupler_hydro.gis.request import Request

Note = Callable[[str], None]

_MOST_UNMAPPED = 0.1
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
LOAM = pd.DataFrame({"soil": "loam", "depth": [300.0, 1000.0], "available_water": [0.16, 0.13]})
_AGENTS = Schema(
    "agents",
    (
        Column("agent", "label", aliases=("id", "code", "name")),
        Column("source", "label", default=""),
        Column("reservoir", "label", default=""),
    ),
)


@dataclass(frozen=True)
class Layer:
    """`classes` has each cell's row in `rows`, or -1. `origin` says where it came from, if from a file."""

    classes: NDArray[np.int32]
    rows: pd.DataFrame
    origin: str = ""


def default_covers(is_southern: bool) -> pd.DataFrame:
    """With `farmed`, the share of each that agents may plant."""
    with resources.files(__package__).joinpath("covers.csv").open(encoding="utf-8") as file:
        covers = pd.read_csv(file).astype({"farmed": float})
    if is_southern:
        seasons = covers["harvest_day"] - covers["sowing_day"] < 364
        for day in ("sowing_day", "harvest_day"):
            covers.loc[seasons, day] = (covers[day] + 181) % 365 + 1
    return covers


def _completed(
    classes: NDArray[np.float32], inside: NDArray[np.bool_], path: Path, note: Note
) -> NDArray[np.int32]:
    share = np.isnan(classes[inside]).mean()
    if share > _MOST_UNMAPPED:
        raise InputError(
            f"{path}: it has nothing for {share:.0%} of the basin. Join its tiles, and check its projection."
        )
    if share >= 0.001:
        note(f"{path.name} has nothing for {share:.1%} of the basin, which takes the nearest class.")
    fill_gaps(classes, inside)
    return np.nan_to_num(classes, nan=-1).astype(np.int32)


def _classified(codes: NDArray[np.float32], rows: dict[float, int]) -> NDArray[np.float32]:
    """Each code's row, or NaN."""
    lookup = np.array([*rows.values(), np.nan], np.float32)
    return lookup[pd.Index(list(rows), dtype="float32").get_indexer(codes.ravel())].reshape(codes.shape)


def _codes_in(codes: NDArray[np.float32], inside: NDArray[np.bool_]) -> set[float]:
    return {code for code in pd.unique(codes[inside]).tolist() if not np.isnan(code)}


def read_cover(
    request: Request, grid: Grid, inside: NDArray[np.bool_], is_southern: bool, note: Note
) -> Layer:
    covers = default_covers(is_southern)
    names = covers["cover"].tolist()
    if request.cover is None:
        note(
            "Without --cover, all the land is taken as grass"
            + (", and as farmed." if request.agents else ".")
        )
        return Layer(np.full(grid.shape, names.index("grass"), np.int32), covers.assign(farmed=1.0))
    for name, share in request.farmed.items():
        if name not in names:
            raise InputError(f"--farmed {name}: no such cover. {suggest(name, names)}")
        covers.loc[names.index(name), "farmed"] = share
    codes = rasters.read_onto(request.cover, grid)
    if not (found := _codes_in(codes, inside)):
        raise InputError(f"{request.cover}: it has nothing for the basin. Check the tile and its projection.")
    legend = legend_for(found, request.legend, request.cover, rasters.cell_size(request.cover), names)
    classes = _classified(codes, {code: names.index(cover) for code, cover in legend.covers.items()})
    return Layer(
        _completed(classes, inside, request.cover, note), covers, f"{request.cover.name} ({legend.title})"
    )


def read_soils(
    request: Request, grid: Grid, inside: NDArray[np.bool_], note: Note
) -> tuple[Layer, pd.DataFrame]:
    """Also the table of the soils' layers."""
    path, listed = request.soils, request.soil_table
    if path and path.suffix.lower() in _TABLES and not listed:
        path, listed = None, path
    table = read_table(listed, SOILS) if listed else None
    if path is None:
        layers = table.frame if table else LOAM
        if layers["soil"].nunique() > 1:
            raise InputError(
                f"{listed}: it has several soils. Give it as --soil-table, and their map as --soils."
            )
        if table is None:
            note("Without --soils, all the land has a loam 1 m deep.")
        return Layer(
            np.zeros(grid.shape, np.int32), layers[["soil"]][:1], listed.name if listed else ""
        ), layers
    if vectors.is_vector(path):
        schema = Schema("soils", SOILS.columns[:1]) if table else replace(SOILS, key=())
        mapped = vectors.read_features(TableSource(file=path), schema, vectors.POLYGONS, grid.crs)
        if table is None:
            table = replace(mapped, frame=mapped.frame.drop(columns="shape").drop_duplicates())
            for row in table.frame.index[table.frame.duplicated(list(SOILS.key))][:1]:
                raise table.error(
                    row, "soil", "an earlier polygon gives this soil other values", "Rename one"
                )
        names = table.labels("soil")
        classes = np.append(mapped.positions("soil", names), np.nan).astype(np.float32)
        classes = classes[grid.burn(mapped.frame["shape"])]
    elif table is None:
        raise InputError(
            f"{path}: a raster has only the soils' codes. Describe each in a table, as --soil-table."
        )
    else:
        names, codes = table.labels("soil"), rasters.read_onto(path, grid)
        rows = {float(name): row for row, name in enumerate(names) if name.isdecimal()}
        for code in sorted(_codes_in(codes, inside) - set(rows))[:1]:
            raise table.error(None, "soil", f"there is no soil {code:g}, which {path.name} has", "Add it")
        classes = _classified(codes, rows)
    return Layer(
        _completed(classes, inside, path, note), pd.DataFrame({"soil": names}), path.name
    ), table.frame


def read_agents(source: TableSource, grid: Grid, note: Note) -> Layer:
    assert source.file is not None
    table = vectors.read_features(source, _AGENTS, vectors.POLYGONS, grid.crs)
    frame = table.frame.copy()
    given = replace(table, frame=frame[frame["source"] != ""])
    frame.loc[given.frame.index, "source"] = np.array(SOURCES)[given.positions("source", SOURCES)]
    frame = by_falling_area(frame, source.file, note)
    return Layer(grid.burn(frame["shape"]), frame, source.file.name)


def by_falling_area(frame: pd.DataFrame, path: Path, note: Note) -> pd.DataFrame:
    """In this order, land that two polygons share is burnt as the smaller's."""
    shapes = frame["shape"].to_numpy()
    areas = shapely.area(shapes)
    if (shared := 1 - shapely.union_all(shapes).area / areas.sum()) > 0.01:
        note(
            f"{path.name}: {shared:.0%} of the polygons' area overlaps. Shared land goes to the smaller one."
        )
    return frame.iloc[np.argsort(-areas, kind="stable")].reset_index(drop=True)

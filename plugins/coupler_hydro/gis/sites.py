"""Outlets, gauges, dams and other cuts: the points at which sub-basins end, each put on its river."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import Column, InputError, Schema, TableSource, folded, listing
from coupler_hydro.gis.drainage import Drainage
from coupler_hydro.gis.vectors import read_points

OUTLET, GAUGE, DAM, CUT = "outlet", "gauge", "dam", "cut"
# Moving a site by the whole of its reach counts as much as this error in its area.
_COST_OF_MOVING = 0.03
LEAST_RIVER = 25  # cells of catchment

_AREA = Column(
    "area",
    unit="km2",
    required=False,
    gaps=True,
    minimum=1e-6,
    aliases=("catchment_area", "drainage_area", "upstream_area", "catchment", "area_km2", "catch_skm"),
)
_SUBBASIN = Column("subbasin", "label", default="")
SCHEMAS = {
    GAUGE: Schema(
        "gauges",
        (
            Column("gauge", "label", aliases=("gauge_id", "station_id", "code", "id", "grdc_no", "site_no")),
            Column("name", "label", default="", aliases=("station_name", "gauge_name", "station")),
            _AREA,
            _SUBBASIN,
        ),
        key=("gauge",),
    ),
    DAM: Schema(
        "dams",
        (
            Column("reservoir", "label", aliases=("dam", "dam_name", "name")),
            Column("capacity", unit="hm3", minimum=0, maximum=1e6, aliases=("capacity_hm3", "cap_mcm")),
            Column("surface_area", unit="ha", default=0.0, minimum=0),
            _AREA,
            _SUBBASIN,
        ),
        key=("reservoir",),
    ),
    CUT: Schema("cuts", (Column("subbasin", "label", aliases=("name",)), _AREA), key=("subbasin",)),
}
_COLUMNS = ("kind", "site", "name", "subbasin", "longitude", "latitude", "area", "capacity", "surface_area")


@dataclass(frozen=True)
class Outlet:
    longitude: float
    latitude: float
    name: str = ""
    area: float = np.nan

    def __str__(self) -> str:
        return f"--outlet {self.longitude:g},{self.latitude:g}"


def as_label(text: str) -> str:
    return re.sub(r"[\W_]+", "_", folded(text)).strip("_")


def of_outlets(outlets: tuple[Outlet, ...]) -> pd.DataFrame:
    rows = [
        vars(each)
        | {"kind": OUTLET, "site": each.name or f"outlet {number}", "subbasin": each.name, "name": ""}
        for number, each in enumerate(outlets, 1)
    ]
    return pd.DataFrame(rows).reindex(columns=_COLUMNS)


def read_sites(kind: str, source: TableSource, crs: str | None, note: Callable[[str], None]) -> pd.DataFrame:
    schema = SCHEMAS[kind]
    frame = read_points(source, schema, crs, f"--{schema.name}-crs").frame
    frame = frame.assign(kind=kind, site=frame[schema.key[0]], name=frame.get("name", ""))
    if (unplaced := frame["longitude"].isna() | frame["latitude"].isna()).any():
        note(f"Left out of the {schema.name}, for want of coordinates: {listing(frame['site'][unplaced])}.")
    return frame[~unplaced].reindex(columns=_COLUMNS).sort_values("site")


def snap(sites: pd.DataFrame, drainage: Drainage, reach: float) -> pd.DataFrame:
    """Adds each site's `cell` (-1 off the map), how far it `moved` in m, and the area `found` there."""
    rows = []
    for site in sites.itertuples():
        cells, distances = drainage.grid.around(site.longitude, site.latitude, reach)
        areas = drainage.upstream[cells]
        cells, distances, areas = cells[areas > 0], distances[areas > 0], areas[areas > 0]
        if not len(cells):
            rows.append((-1, np.nan, np.nan))
            continue
        if np.isnan(site.area):
            # With no area to tell rivers apart, a long move could end on a larger one. So it needs cause.
            near = areas * (distances <= reach / 2)
            if site.kind != OUTLET and near.max() >= LEAST_RIVER * drainage.grid.areas.flat[cells[0]]:
                areas = near
            # The nearest cell of the largest river. Its own largest cell would lie far downstream.
            best = np.argmax(areas >= areas.max() / 2)
        else:
            best = np.argmin(np.abs(np.log(areas / site.area)) + _COST_OF_MOVING * (distances / reach) ** 2)
        rows.append((cells[best], distances[best], areas[best]))
    snapped = sites.join(pd.DataFrame(rows, sites.index, ["cell", "moved", "found"]))
    return snapped.assign(error=snapped["found"] / snapped["area"] - 1)


def off_the_map(outlet: Outlet, drainage_file: object, bounds: tuple[float, ...]) -> InputError:
    west, east, south, north = bounds
    is_swapped = west <= outlet.latitude <= east and south <= outlet.longitude <= north
    return InputError(
        f"{outlet}: this is off the map, or where it has no data. {drainage_file} runs from longitude "
        f"{west:.3f} to {east:.3f}, and from latitude {south:.3f} to {north:.3f}. "
        + ("Give the longitude first." if is_swapped else "Give a place on the river, in degrees.")
    )

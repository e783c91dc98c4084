"""`coupler basin build`: from maps to a folder with a study that runs."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from coupler import InputError, claim_folder, listing, write_atomically
from coupler_hydro.basin.in_memory import SCHEMAS
from coupler_hydro.gis import drawing, folder, layers, rasters, units
from coupler_hydro.gis.delineation import Delineation, delineate
from coupler_hydro.gis.drainage import fill_gaps
from coupler_hydro.gis.layers import Layer
from coupler_hydro.gis.request import Request
from coupler_hydro.gis.sites import DAM, GAUGE
from coupler_hydro.swat_like.model import SwatLike

Note = Callable[[str], None]

_OWN = ("study.yaml", "basin", "maps")
# What an earlier build may have written and this one may not.
_STALE = (
    *(f"basin/{name}.csv" for name in ("herus", "crops", "reservoirs", "gauges")),
    *(f"maps/{name}.geojson" for name in ("agents", "dams", "gauges")),
    "maps/land.*",
    "refused/areas.*",
    "copied_weather/**/*",
)
_CROP_COVERS = ("summer_crop", "winter_crop", "permanent_crop")
# HERUs need crops. These stand until `coupler basin crops`, or the user, names the farms' own.
_SAMPLE_CROPS = pd.DataFrame(
    {"crop": ["maize", "wheat"], "cover": _CROP_COVERS[:2], "irrigated": [True, False]}
)
_MOST_WEATHER_COPIED = 200e6  # bytes


@dataclass(frozen=True)
class Built:
    """`covers` has the km2 of each, as mapped."""

    tables: dict[str, pd.DataFrame]
    covers: pd.Series
    cover_origin: str


def build(
    request: Request, out: Path, overwrite: bool, note: Note, show: Callable[[pd.DataFrame], None]
) -> Built:
    """`show` gets the table of areas, before any is refused."""
    out = claim_folder(
        out, lambda at: next((name for name in _OWN if (at / name).exists()), None), overwrite=overwrite
    )
    for path in _inputs(request):
        rasters.must_exist(path)
    basin = delineate(request, note)
    zones = basin.zones.reshape(basin.grid.shape)
    shapes = drawing.outlines(zones, basin.grid)
    show(_areas(basin))
    _check_areas(basin, shapes, request, out)
    _check_heights(basin, request)
    is_southern = basin.sites["latitude"].mean() < 0
    cover = layers.read_cover(request, basin.grid, zones >= 0, is_southern, note)
    soils, soil_layers = layers.read_soils(request, basin.grid, zones >= 0, note)
    agents = layers.read_agents(request.agents, basin.grid, note) if request.agents else None
    pieces = units.cross(basin, cover, soils, agents, request.band)
    hrus, hru = units.hrus(pieces, basin, cover, soils, request.band, request.least_share)
    tables = {
        "subbasins": basin.subbasins.join(units.centres(pieces, basin)).round({"travel_time": 3}),
        "hrus": hrus,
        "soils": soil_layers[soil_layers["soil"].isin(hrus["soil"])],
        "covers": cover.rows[cover.rows["cover"].isin([*hrus["cover"], *_CROP_COVERS])].drop(
            columns="farmed"
        ),
        **_site_tables(basin.sites, note),
    }
    if agents:
        tables["herus"] = units.herus(pieces, hru, basin, cover, agents, note)
        tables["crops"] = _SAMPLE_CROPS
    tables["origins"] = _origins(request, cover, soils, tables)
    with folder.drafting(out, _inputs(request), _STALE) as draft:
        for name, table in tables.items():
            folder.write_table(table, draft / "basin" / f"{name}.csv", SCHEMAS.get(name))
        options = _add_weather(request, draft, out, hrus, note)
        maps = _write_maps(basin, shapes, agents, tables, draft)
        if agents:
            _write_land(basin, cover, agents, tables["herus"], draft)
        _write_areas(basin, shapes, request, draft)
        study = {"title": out.resolve().name, "models": {"hydro": options}, "report": {"maps": maps}}
        folder.write_yaml(study, draft / "study.yaml")
    if (out / "farms").exists():
        note(f"{out / 'farms'} is that of an earlier basin. Run coupler basin crops again.")
    covers = pieces.groupby(cover.rows["cover"].to_numpy()[pieces["cover"]])["area"].sum()
    return Built(tables, covers.sort_values(ascending=False), cover.origin)


def _inputs(request: Request) -> list[Path]:
    sources = [request.agents, *(source for source, _ in request.sites.values())]
    given = [*vars(request).values(), *(source.file for source in sources if source)]
    return [path for path in given if isinstance(path, Path)]


def _areas(basin: Delineation) -> pd.DataFrame:
    sites = basin.sites
    return sites[["kind", "site", "subbasin"]].assign(
        **{
            "published [km2]": sites["area"],
            "found [km2]": sites["found"].round(1),
            "error [%]": (100 * sites["error"]).round(2),
            "moved [km]": (sites["moved"] / 1000).round(2),
            "longitude": sites["longitude"].round(5),
            "latitude": sites["latitude"].round(5),
        }
    )


def _write_areas(basin: Delineation, shapes: pd.Series, request: Request, into: Path) -> None:
    with write_atomically(into / "areas.csv") as scratch:
        folder.write_table(_areas(basin), scratch)
    with write_atomically(into / "areas.png") as scratch:
        drawing.draw_areas(basin.sites, shapes, basin.rivers, request.most_error, scratch)


def _check_areas(basin: Delineation, shapes: pd.Series, request: Request, out: Path) -> None:
    wrong = basin.sites[basin.sites["error"].abs() > request.most_error]
    if wrong.empty:
        return
    _write_areas(basin, shapes, request, out / "refused")
    reroute = "" if request.flow_directions else (
        "If the river takes a wrong turn, as at a narrow gorge, lead it with --carve LON,LAT:LON,LAT or "
        "--rivers. "
    )  # fmt: skip
    raise InputError(
        *(
            f"The {site.kind} '{site.site}' drains {site.found:,.1f} km2 on the map, against a published "
            f"{site.area:,.1f}: {site.error:+.0%}."
            for site in wrong.itertuples()
        ),
        f"No basin is written while an area is out by more than {request.most_error:.0%}. Look at "
        f"{out / 'refused' / 'areas.png'}. {reroute}If a site lies off its river, correct its coordinates or "
        "raise --snap. Or else leave the site out, or accept it with --most-error.",
    )


def _check_heights(basin: Delineation, request: Request) -> None:
    """Heights that came beside flow directions need not cover the basin."""
    if basin.heights is not None:
        inside = basin.zones.reshape(basin.grid.shape) >= 0
        if (share := np.isnan(basin.heights[inside]).mean()) > 0.05:
            raise InputError(f"{request.dem}: it has no height for {share:.0%} of the basin. Join its tiles.")
        fill_gaps(basin.heights, inside)


def _site_tables(sites: pd.DataFrame, note: Note) -> dict[str, pd.DataFrame]:
    tables = {}
    if len(gauges := sites[sites["kind"] == GAUGE]):
        tables["gauges"] = gauges[["site", "subbasin", "area"]].set_axis(
            ["gauge", "subbasin", "area [km2]"], axis=1
        )
    if len(dams := sites[sites["kind"] == DAM].sort_values("capacity", ascending=False, kind="stable")):
        if (twice := dams.duplicated("subbasin")).any():
            note(
                "These dams fall in the cell of a larger one, and are added to it: "
                f"{listing(dams['site'][twice])}."
            )
        works = {
            "reservoir": ("site", "first"),
            **{name: (name, "sum") for name in ("capacity", "surface_area")},
        }
        tables["reservoirs"] = dams.groupby("subbasin", as_index=False).agg(**works)
        if not dams["surface_area"].all():
            note("Dams without a surface_area lose nothing to evaporation. Give it in basin/reservoirs.csv.")
    return tables


def _origins(request: Request, cover: Layer, soils: Layer, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    def row(table: str, inputs: str, file: str | None, otherwise: str = "") -> tuple[str, str, str, str]:
        return table, inputs, "published" if file else "assumed", file or otherwise

    files = {kind: source.file.name for kind, (source, _) in request.sites.items() if source.file}
    rows = [
        row("subbasins", "downstream, latitude, longitude", f"Delineated on {request.terrain.name}"),
        row("subbasins", "travel_time", None, "The longest river, at 1 m/s"),
        row("hrus", "area", f"Measured on {request.terrain.name}"),
        row(
            "hrus",
            "elevation, relief, slope",
            request.dem.name if request.dem else None,
            "Flat, at the weather's height",
        ),
        row("hrus", "cover", cover.origin, "Grass"),
        row("covers", "all", None, "Typical seasons, canopies and curve numbers of a temperate climate"),
        row("soils", "all", soils.origin, "A loam"),
        row("gauges", "place, area", files.get(GAUGE)),
        row("reservoirs", "place, capacity", files.get(DAM)),
        row("reservoirs", "rules", None, "No reserve, flood room or least release"),
        row(
            "herus",
            "area",
            "The farmland within the agents' polygons",
        ),
        row(
            "herus",
            "source",
            None,
            "The dams above, or else the river, unless the agents' map says otherwise",
        ),
    ]
    rows = [each for each in rows if each[0] in tables]
    rows += [row("weather", "all", request.weather.name)] if request.weather else []
    return pd.DataFrame(rows, columns=["table", "input", "status", "source"])


def _add_weather(request: Request, draft: Path, out: Path, hrus: pd.DataFrame, note: Note) -> dict[str, Any]:
    """The model's options. The basin is read once, so that a fault in the weather shows now."""
    options: dict[str, Any] = {"plugin": "swat_like", "data": "basin"}
    if request.dem is None:
        note(
            "Without --dem the land is flat, at the height of its weather, so mountains get no more snow "
            "or rain."
        )
    if (weather := request.weather) is None:
        note(
            "The study runs once it has weather. Build it again with --weather, or put that in "
            f"{out / 'basin'}."
        )
        if request.dem is None:
            note("The heights in basin/hrus.csv are 0. Set them before you add weather that has heights.")
        return options
    model = SwatLike.create(data=draft / "basin", weather=weather.resolve())
    for text in model.notes:
        note(text)
    if request.dem is None:
        heights = pd.Series(model.simulation.weather.temperature_elevation, model.labels["subbasin"], float)
        hrus["elevation"] = hrus["subbasin"].map(heights).fillna(0).round(1)
        folder.write_table(hrus, draft / "basin" / "hrus.csv", SCHEMAS["hrus"])
    if weather.is_dir():
        files = [path for path in weather.iterdir() if path.is_file()]
    else:
        files = [weather, *weather.parent.glob("stations.*")]
    if sum(path.stat().st_size for path in files) > _MOST_WEATHER_COPIED:
        note(f"{weather} is too large to copy, so the study reads it where it is.")
        return options | {"weather": str(weather.resolve())}
    copy = Path("copied_weather", weather.resolve().name)
    target = draft / (copy if weather.is_dir() else copy.parent)
    target.mkdir(parents=True)
    for path in files:
        shutil.copyfile(path, target / path.name)
    return options | {"weather": copy.as_posix()}


def _write_maps(
    basin: Delineation, shapes: pd.Series, agents: Layer | None, tables: dict[str, pd.DataFrame], draft: Path
) -> dict[str, str]:
    """Returns the study's `report.maps`."""
    grid, sites = basin.grid, basin.sites
    sites = sites.assign(shape=shapely.points(sites["longitude"], sites["latitude"]))
    gauges = sites[sites["kind"] == GAUGE].rename(columns={"site": "gauge", "found": "area_km2"})
    dams = sites[sites["kind"] == DAM].rename(columns={"site": "reservoir", "capacity": "capacity_hm3"})
    smoothed = shapely.simplify(basin.rivers["shape"].to_numpy(), 0.7 * grid.cell_size / 111e3)
    maps = {
        "subbasin": basin.subbasins[["subbasin"]].assign(shape=shapes),
        "rivers": basin.rivers.assign(shape=smoothed),
        "dams": dams[["reservoir", "subbasin", "capacity_hm3", "shape"]],
        "gauges": gauges[["gauge", "name", "subbasin", "area_km2", "shape"]],
    }
    if agents:
        names = pd.Index(tables["herus"]["agent"].unique())
        classes = np.append(names.get_indexer(agents.rows["agent"]), -1).astype(np.int32)[agents.classes]
        farms = drawing.outlines(np.where(basin.zones.reshape(grid.shape) >= 0, classes, np.int32(-1)), grid)
        maps["agent"] = pd.DataFrame({"agent": names[farms.index], "shape": farms.to_numpy()})
    (draft / "maps").mkdir()
    files = {key: f"maps/{key.removesuffix('s')}s.geojson" for key, frame in maps.items() if len(frame)}
    for key, file in files.items():
        drawing.write_geojson(maps[key], draft / file, grid.cell_size)
    return files


def _write_land(basin: Delineation, cover: Layer, agents: Layer, herus: pd.DataFrame, draft: Path) -> None:
    """For `coupler basin crops`: each cell's agent, and its thousandths farmed and irrigated."""
    numbers, names = pd.factorize(agents.rows["agent"])
    agent = np.where(basin.zones.reshape(basin.grid.shape) >= 0, np.append(numbers, -1)[agents.classes], -1)
    farmed = np.round(1000 * cover.rows["farmed"])
    shares = (farmed, farmed * (cover.rows["cover"] == "irrigated"))
    bands = [agent, *(np.append(share, -1).astype(np.int16)[cover.classes] for share in shares)]
    rasters.write_bands(draft / folder.LAND, basin.grid, bands)
    folder.write_table(
        herus.assign(number=names.get_indexer(herus["agent"])), draft / folder.HOLDINGS, SCHEMAS["herus"]
    )

"""`coupler basin`. Commands import what they need when they run, so that `--help` is quick."""

import importlib.util
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coupler import InputError
from coupler_hydro.table_flags import table_source

if TYPE_CHECKING:
    import pandas as pd

    from coupler_hydro.gis.sites import Outlet

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

_NEEDED = ("pyflwdir", "rasterio", "geopandas")


def _file(text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="FILE", help=text)


Settings = Annotated[
    str, typer.Option(metavar="YAML", help="Settles that table, like '{columns: {area: KM2}}'.")
]
Crs = Annotated[
    str | None,
    typer.Option(metavar="EPSG:CODE", help="The projection of that table's x and y, if not degrees."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what this command wrote before.")]


@app.command()
def build(
    outlet: Annotated[
        list[str],
        typer.Option(
            metavar="LON,LAT", help="Where the river leaves, and optionally ,KM2 and ,NAME. Repeatable."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the study goes.")],
    dem: Annotated[Path | None, _file("A raster of heights.")] = None,
    flow_directions: Annotated[
        Path | None, _file("A raster of D8 directions, which then decide the rivers.")
    ] = None,
    boundary: Annotated[
        Path | None, _file("The basin's outline. All its land drains to the outlets.")
    ] = None,
    clipped: Annotated[bool, typer.Option("--clipped", help="The heights were cut to that outline.")] = False,
    rivers: Annotated[Path | None, _file("Lines that the water must follow.")] = None,
    carve: Annotated[
        list[str] | None, typer.Option(metavar="LON,LAT:LON,LAT", help="One such line. Repeatable.")
    ] = None,
    gauges: Annotated[
        Path | None, _file("Points or a table: gauge, area, and longitude and latitude.")
    ] = None,
    read_gauges: Settings = "{}",
    gauges_crs: Crs = None,
    dams: Annotated[Path | None, _file("The same, with reservoir and capacity.")] = None,
    read_dams: Settings = "{}",
    dams_crs: Crs = None,
    cuts: Annotated[Path | None, _file("The same, with subbasin: further ends of sub-basins.")] = None,
    cuts_crs: Crs = None,
    snap: Annotated[
        float | None, typer.Option(metavar="KM", min=0, max=100, help="How far a site may move to its river.")
    ] = None,
    most_error: Annotated[
        float, typer.Option(metavar="PERCENT", min=0, help="An area that is out by more is refused.")
    ] = 10,
    cover: Annotated[Path | None, _file("A raster of land cover.")] = None,
    legend: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="igbp, worldcover, copernicus, cci, corine, corine_grid, or a table."
        ),
    ] = None,
    farmed: Annotated[
        list[str] | None,
        typer.Option(metavar="COVER=SHARE", help="How much of a cover is farmed. Repeatable."),
    ] = None,
    soils: Annotated[Path | None, _file("A raster or polygons of soils, or the table of one soil.")] = None,
    soil_table: Annotated[Path | None, _file("The layers of those soils.")] = None,
    agents: Annotated[Path | None, _file("Polygons of districts or municipalities.")] = None,
    read_agents: Settings = "{}",
    weather: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A file or folder of daily weather.")
    ] = None,
    band: Annotated[
        float, typer.Option(metavar="M", min=10, max=10_000, help="The height of an HRU's band.")
    ] = 500,
    least_share: Annotated[
        float,
        typer.Option(
            metavar="PERCENT", min=0, max=100, help="A smaller part of a sub-basin joins another HRU."
        ),
    ] = 5,
    overwrite: Overwrite = False,
) -> None:
    """Delineate a basin from maps, and write its tables and a study."""
    _need_extra()
    from coupler_hydro.gis import building
    from coupler_hydro.gis.request import Request
    from coupler_hydro.gis.sites import CUT, DAM, GAUGE

    given = {
        GAUGE: (gauges, read_gauges, gauges_crs),
        DAM: (dams, read_dams, dams_crs),
        CUT: (cuts, "{}", cuts_crs),
    }
    request = Request(
        outlets=tuple(map(_outlet, outlet)),
        dem=dem,
        flow_directions=flow_directions,
        boundary=boundary,
        clipped=clipped,
        rivers=rivers,
        carve=tuple(map(_line, carve or ())),
        sites={
            kind: (table_source(file, settings, f"--read-{kind}s"), crs)
            for kind, (file, settings, crs) in given.items()
            if file
        },
        snap=snap,
        most_error=most_error / 100,
        cover=cover,
        legend=legend,
        farmed=dict(map(_farmed, farmed or ())),
        soils=soils,
        soil_table=soil_table,
        agents=table_source(agents, read_agents, "--read-agents") if agents else None,
        weather=weather,
        band=band,
        least_share=least_share / 100,
    )
    built = building.build(request, out, overwrite, _note, _show_areas)
    if built.cover_origin:
        shares = built.covers / built.covers.sum()
        listed = ", ".join(f"{name} {share:.0%}" for name, share in shares.items() if share >= 0.005)
        typer.echo(f"Cover from {built.cover_origin}: {listed}.")
    names = {"subbasins": "sub-basins", "hrus": "HRUs", "herus": "HERUs"}
    counts = ", ".join(
        f"{words}: {len(built.tables[name]):,}" for name, words in names.items() if name in built.tables
    )
    typer.echo(f"The basin has {built.covers.sum():,.0f} km2; {counts}. Look at {out / 'areas.png'}.")
    if weather:
        typer.echo(f"To run it: coupler run {out / 'study.yaml'}")


@app.command()
def crops(
    built: Annotated[Path, typer.Argument(metavar="DIR", help="A basin that was built with --agents.")],
    statistics: Annotated[Path, _file("A table of region, crop, area, price, yield, cost and water.")],
    read: Settings = "{}",
    regions: Annotated[
        Path | None, _file("Their polygons. Without them, the table is that of the basin.")
    ] = None,
    irrigated: Annotated[Path | None, _file("A raster of the share of land that can be irrigated.")] = None,
    currency: Annotated[str, typer.Option(metavar="CODE", help="That of prices and costs.")] = "EUR",
    overwrite: Overwrite = False,
) -> None:
    """Spread regional statistics of crops over the agents' farmland, and write a study with farms."""
    _need_extra()
    from coupler_hydro.gis.statistics import STUDY, Sources, add_farms

    sources = Sources(table_source(statistics, read, "--read"), regions, irrigated, currency)
    sums = add_farms(built.expanduser(), sources, overwrite, _note)
    sums.loc["All crops"] = sums.sum()
    typer.echo(sums.rename_axis(index=None, columns="ha").to_string(float_format="{:,.0f}".format))
    typer.echo(f"To run it: coupler run {built / STUDY}")


def _need_extra() -> None:
    if missing := [name for name in _NEEDED if importlib.util.find_spec(name) is None]:
        raise InputError(f"maps need {', '.join(missing)}. Install 'hydroecon-coupler[gis]'.")


def _note(text: str) -> None:
    typer.echo(f"Note: {text}")


def _show_areas(areas: "pd.DataFrame") -> None:
    formats = {
        "published [km2]": "{:,.1f}",
        "found [km2]": "{:,.1f}",
        "error [%]": "{:+z.1f}",
        "moved [km]": "{:.1f}",
    }
    shown = {
        name: areas[name].map(form.format).where(areas[name].notna(), "") for name, form in formats.items()
    }
    typer.echo(areas[["kind", "site", "subbasin"]].assign(**shown).to_string(index=False))


def _number(text: str) -> float:
    try:
        return float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan


def _place(parts: list[str], flag: str) -> tuple[float, float]:
    east, north = map(_number, parts) if len(parts) == 2 else (math.nan, math.nan)
    if not (abs(east) <= 360 and abs(north) <= 90):
        raise InputError(f"{flag}: give the longitude and then the latitude, in degrees, like -6.93,41.03.")
    return east, north


def _outlet(text: str) -> "Outlet":
    from coupler_hydro.gis.sites import Outlet

    parts = [part.strip() for part in text.split(",")]
    areas = [_number(part) for part in parts[2:] if not math.isnan(_number(part))]
    names = [part for part in parts[2:] if math.isnan(_number(part))]
    is_valid = len(areas) <= 1 and len(names) <= 1 and all(0 < area < math.inf for area in areas)
    place = _place(parts[:2] if is_valid else [], f"--outlet {text}")
    return Outlet(*place, next(iter(names), ""), next(iter(areas), math.nan))


def _line(text: str) -> tuple[tuple[float, float], ...]:
    if ":" not in text:
        raise InputError(f"--carve {text}: give two places or more, like -5.6,41.5:-5.8,41.49.")
    return tuple(_place(place.split(","), f"--carve {text}") for place in text.split(":"))


def _farmed(text: str) -> tuple[str, float]:
    cover, _, share = text.partition("=")
    if not 0 <= _number(share) <= 1:
        raise InputError(f"--farmed {text}: give a cover and a share from 0 to 1, like grass=0.5.")
    return cover.strip(), _number(share)

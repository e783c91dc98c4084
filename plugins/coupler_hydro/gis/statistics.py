"""`coupler basin crops`: from regional statistics to the farms of a built basin."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely
import yaml

from coupler import Column, InputError, Schema, Table, TableSource, claim_folder, folded, listing, read_table
from coupler_hydro.basin.schemas import HERUS
from coupler_hydro.crops.species import PERENNIALS, species_in
from coupler_hydro.gis import folder, rasters, vectors
from coupler_hydro.gis.layers import by_falling_area
from coupler_hydro.gis.spreading import spread
from coupler_hydro.gis.units import HA_PER_KM2

Note = Callable[[str], None]

STUDY = "farms.yaml"
_NOBODY = -1
_WINTER = {"wheat", "barley", "rapeseed"}
_PER_HECTARE = "{currency} ha-1"
_BUDGET = (
    Column("price", unit="{currency} t-1", minimum=0),
    Column("yield", unit="t ha-1", minimum=0),
    Column("cost", unit=_PER_HECTARE, minimum=0),
    Column("water", unit="m3 ha-1", minimum=0, gaps=True, blank_is_none=True),
    Column("subsidy", unit=_PER_HECTARE, required=False),
    Column("labour", unit="h ha-1", minimum=0, required=False, aliases=("labor",)),
)
_TRAITS = (
    Column("permanent", "flag", required=False),
    *(Column(name, "label", required=False, gaps=True) for name in ("category", "species")),
    *(
        Column(name, "integer", required=False, gaps=True, minimum=1, maximum=365)
        for name in ("sowing_day", "harvest_day")
    ),
)
_STATISTICS = Schema(
    "statistics",
    (
        Column("region", "label", default="", aliases=("province", "county", "state")),
        Column("crop", "label"),
        Column("area", unit="ha", minimum=0),
        *_BUDGET,
        *_TRAITS,
    ),
    key=("region", "crop"),
)
_REGIONS = Schema("regions", (), others="label")
_HOLDINGS = replace(HERUS, columns=(*HERUS.columns, Column("number", "integer")))


@dataclass(frozen=True)
class Sources:
    statistics: TableSource
    regions: Path | None = None
    irrigated: Path | None = None
    currency: str = "EUR"


def add_farms(study: Path, sources: Sources, overwrite: bool, note: Note) -> pd.DataFrame:
    """Writes the farms' tables and their study. Returns each crop's hectares, in the basin and outside."""
    if not all((study / name).is_file() for name in (folder.LAND, folder.HOLDINGS, "study.yaml")):
        raise InputError(
            f"{study}: it holds no built basin with agents. Run coupler basin build with --agents."
        )
    claim_folder(
        study,
        lambda at: next((name for name in ("farms", STUDY) if (at / name).exists()), None),
        overwrite=overwrite,
    )
    table = read_table(sources.statistics, _STATISTICS, currency=sources.currency)
    statistics = table.frame.assign(water=table.frame["water"].fillna(0))
    statistics["irrigated"] = statistics["water"] > 0
    table = replace(table, frame=statistics)
    crops = _crops(table, note)
    holdings = read_table(study / folder.HOLDINGS, _HOLDINGS).frame
    land = _land(study, table, sources, note)
    _check_room(table, land)
    rows = spread(statistics, land)
    names = holdings.groupby("number")["agent"].first()
    held = rows[rows["agent"].isin(names.index)]
    if held.empty:
        raise table.error(
            None, "region", "none of these regions has farmland in the basin", "Check --regions"
        )
    activities = _activities(held.assign(agent=held["agent"].map(names)))
    if idle := sorted(set(names) - set(activities["agent"])):
        note(f"{len(idle):,} agents lie in no region with statistics, and are left out: {listing(idle)}.")
    crops = crops[crops["crop"].isin(activities["crop"])]
    inputs = [path for path in (sources.statistics.file, sources.regions, sources.irrigated) if path]
    with folder.drafting(study, inputs) as draft:
        priced = Schema(
            "activities",
            tuple(replace(each, unit=table.units.get(each.name)) for each in _STATISTICS.columns),
        )
        folder.write_table(activities, draft / "farms" / "activities.csv", priced)
        folder.write_table(crops.filter(["crop", "category", "permanent"]), draft / "farms" / "crops.csv")
        folder.write_table(_agents(held, names, holdings, study), draft / "farms" / "agents.csv")
        folder.write_table(_origins(sources), draft / "farms" / "origins.csv")
        folder.write_table(
            crops.drop(columns=["category", "permanent"], errors="ignore"), draft / "basin" / "crops.csv"
        )
        herus = holdings[~holdings["agent"].isin(idle)].drop(columns="number")
        folder.write_table(herus, draft / "basin" / "herus.csv", HERUS)
        folder.write_yaml(_study(study, crops, sources.currency, note), draft / STUDY)
    totals = {"statistics": statistics, "basin": held, "elsewhere": rows.drop(held.index)}
    sums = pd.DataFrame({name: frame.groupby("crop")["area"].sum() for name, frame in totals.items()}).fillna(
        0
    )
    unplaced = statistics[~statistics["region"].isin(land["region"][land["farmed"] > 0])]
    sums["elsewhere"] = sums["elsewhere"].add(unplaced.groupby("crop")["area"].sum(), fill_value=0)
    return sums


def _crops(table: Table, note: Note) -> pd.DataFrame:
    """What holds for a crop in every region, with the cover that it grows as."""
    frame = table.frame
    traits = ["irrigated", *(column.name for column in _TRAITS if column.name in frame)]
    distinct = frame[frame["area"] > 0].drop_duplicates(["crop", *traits])
    for row in distinct.index[distinct.duplicated("crop")][:1]:
        raise table.error(
            row,
            "crop",
            f"an earlier row of '{frame.at[row, 'crop']}' differs in whether it is {', or in '.join(traits)}",
            "Make them two crops, such as wheat_irrigated and wheat_rainfed",
        )
    crops = distinct[["crop", *traits]].sort_values("crop")
    species = [{name.removeprefix("winter ") for name in species_in(label)} for label in _species(crops)]
    if "permanent" not in crops:
        crops["permanent"] = [
            bool(each & PERENNIALS - {"alfalfa", "pasture", "sugarcane"}) for each in species
        ]
        if crops["permanent"].any():
            note(
                f"Taken as permanent: {listing(crops['crop'][crops['permanent']])}. A column 'permanent' "
                "decides."
            )
    is_lasting = crops["permanent"] | np.array([bool(each & PERENNIALS) for each in species])
    is_winter = [
        bool(each & _WINTER) and "spring" not in folded(crop)
        for each, crop in zip(species, crops["crop"], strict=True)
    ]
    return crops.assign(
        cover=np.select([is_lasting, is_winter], ["permanent_crop", "winter_crop"], "summer_crop")
    )


def _species(crops: pd.DataFrame) -> pd.Series:
    return (
        crops["species"].where(crops["species"] != "", crops["crop"]) if "species" in crops else crops["crop"]
    )


def _plain(label: str) -> str:
    return re.sub(r"\W+", " ", folded(label)).strip().lstrip("0")


def _regions(table: Table, path: Path, crs: pyproj.CRS, note: Note) -> pd.DataFrame:
    """Their shapes, under the statistics' own labels. The attribute that has most of those names them."""
    mapped = vectors.read_features(TableSource(file=path), _REGIONS, vectors.POLYGONS, crs).frame
    labels = table.labels("region")
    wanted = {_plain(label) for label in labels}
    columns = mapped.columns.drop("shape")
    if columns.empty:
        raise InputError(f"{path}: its polygons have no attributes. Add one with the regions' names.")
    key = max(columns, key=lambda name: len(wanted & set(mapped[name].map(_plain))))
    known = sorted(set(mapped[key]))
    named = dict(zip(np.array(known)[table.positions("region", known)], table.frame["region"], strict=True))
    shapes = pd.DataFrame({"region": mapped[key].map(named), "shape": mapped["shape"]})
    return by_falling_area(shapes.dropna(), path, note)


def _land(study: Path, table: Table, sources: Sources, note: Note) -> pd.DataFrame:
    """The hectares `farmed` and `equipped`, by `region` and number of `agent`."""
    (agents, farmed, equipped), grid = rasters.read_bands(study / folder.LAND)
    is_named = table.frame["region"] != ""
    if sources.regions:
        if not is_named.all():
            raise table.error(
                is_named.idxmin(), "region", "there is no region", "Name it, or leave out --regions"
            )
        regions = _regions(table, sources.regions, grid.crs, note)
        within = grid.burn(regions["shape"])
    elif is_named.any():
        raise table.error(None, "region", "it has regions", "Give their map with --regions")
    else:
        regions, within = pd.DataFrame({"region": [""]}), np.where(agents >= 0, 0, -1)
    is_mapped = (within >= 0) & (farmed >= 0)
    area, share = HA_PER_KM2 * grid.areas[is_mapped].astype(float), farmed[is_mapped] / 1000
    watered = equipped[is_mapped] / 1000
    if sources.irrigated:
        watered = np.nan_to_num(rasters.read_onto(sources.irrigated, grid)[is_mapped]).astype(float)
        if not 0 <= watered.min() <= watered.max() <= 100:
            raise InputError(
                f"{sources.irrigated}: its values are not shares of a cell. Give fractions or per cent."
            )
        watered = np.minimum(watered / (100 if watered.max() > 1 else 1), share)
    cells = {
        "polygon": within[is_mapped],
        "agent": agents[is_mapped],
        "farmed": area * share,
        "equipped": area * watered,
    }
    land = pd.DataFrame(cells).groupby(["polygon", "agent"], as_index=False).sum()
    if sources.regions:
        shapes = regions["shape"].to_numpy()
        corners = [
            grid.transform @ (x * grid.shape[1], y * grid.shape[0])
            for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))
        ]
        seen = shapely.area(shapely.intersection(shapes, shapely.Polygon(corners))) / shapely.area(shapes)
        counts = [np.bincount(within[where], minlength=len(shapes)) for where in (is_mapped, within >= 0)]
        seen *= counts[0] / np.maximum(counts[1], 1)
        whole = land.groupby("polygon", as_index=False)[["farmed", "equipped"]].sum()
        unseen = 1 / seen[whole["polygon"]] - 1
        beyond = whole.assign(
            agent=_NOBODY, farmed=whole["farmed"] * unseen, equipped=whole["equipped"] * unseen
        )
        for number in land["polygon"][land["agent"] >= 0].unique():
            if seen[number] < 0.99:
                note(
                    f"{1 - seen[number]:.0%} of the region '{regions['region'][number]}' lies off the maps, "
                    "and is taken to be farmed like the rest of it."
                )
        land = pd.concat([land, beyond])
    land["region"] = regions["region"].to_numpy()[land["polygon"]]
    return land.groupby(["region", "agent"], as_index=False)[["farmed", "equipped"]].sum()


def _check_room(table: Table, land: pd.DataFrame) -> None:
    room, planted = land.groupby("region")["farmed"].sum(), table.frame.groupby("region")["area"].sum()
    problems = [
        f"{table.place}: {f'the region {region!r}' if region else 'the basin'} has {planted[region]:,.0f} "
        f"ha of crops, but {room[region]:,.0f} ha of farmland on the map."
        for region in land["region"][land["agent"] >= 0].unique()
        if planted[region] > room[region]
    ]
    if problems:
        raise InputError(
            *problems,
            "Check the unit of area, and count land that bears two crops once. If the map takes fields for "
            "another cover, build the basin again with that counted, like --farmed grass=0.5.",
        )


def _activities(rows: pd.DataFrame) -> pd.DataFrame:
    """An agent in several regions takes the means that keep production, revenue, cost and water."""
    per_hectare = [column.name for column in _BUDGET[1:] if column.name in rows]
    amounts = rows[per_hectare].mul(rows["area"], axis=0).assign(area=rows["area"])
    amounts["price"] = amounts["yield"] * rows["price"]
    sums = amounts.groupby([rows["agent"], rows["crop"]]).sum()
    means = sums[per_hectare].div(sums["area"], axis=0)
    return pd.concat(
        [sums["area"], (sums["price"] / sums["yield"]).fillna(0).rename("price"), means], axis=1
    ).reset_index()


def _agents(held: pd.DataFrame, names: pd.Series, holdings: pd.DataFrame, study: Path) -> pd.DataFrame:
    """Each with the region and the sub-basin that have most of its land."""

    def chief(rows: pd.DataFrame, label: str) -> pd.Series:
        sums = rows.groupby(["agent", label], as_index=False)["area"].sum()
        return sums.loc[sums.groupby("agent")["area"].idxmax()].set_index("agent")[label]

    hrus = read_table(
        study / "basin" / "hrus.csv", Schema("hrus", (Column("hru", "label"), Column("subbasin", "label")))
    )
    places = holdings.merge(hrus.frame, on="hru")
    zones = chief(held.assign(agent=held["agent"].map(names)), "region")
    agents = pd.DataFrame({"subbasin": chief(places, "subbasin").reindex(zones.index), "zone": zones})
    return agents.reset_index().drop(columns=[] if zones.any() else ["zone"])


def _origins(sources: Sources) -> pd.DataFrame:
    assert sources.statistics.file is not None
    name = sources.statistics.file.name
    rows = [
        (
            "activities",
            "area of each agent",
            "assumed",
            f"The totals of {name}, spread in proportion to farmland",
        ),
        (
            "activities",
            "price, yield, cost, water",
            "assumed",
            f"Those of {name}, for every agent of a region",
        ),
    ]
    return pd.DataFrame(rows, columns=["table", "input", "status", "source"])


def _study(study: Path, crops: pd.DataFrame, currency: str, note: Note) -> dict[str, object]:
    try:
        built = yaml.safe_load((study / "study.yaml").read_bytes())
        models = {"micro": {"plugin": "pmp", "data": "farms"}, "hydro": built["models"]["hydro"]}
    except (yaml.YAMLError, TypeError, KeyError):
        raise InputError(
            f"{study / 'study.yaml'}: it has no hydro model. See what coupler check says of it."
        ) from None
    protocols = ["heru", "water_cuts", "crop_water"]
    if unknown := [
        crop for crop, name in zip(crops["crop"], _species(crops), strict=True) if len(species_in(name)) != 1
    ]:
        note(
            f"The weather will not change yields, as no one species is known for {listing(unknown)}. Add a "
            "column 'species'."
        )
        protocols.pop()
    return {
        "title": built.get("title", study.name),
        "currency": currency,
        "models": models,
        "coupling": {"protocols": protocols},
        "scenarios": {"drier": {"hydro.precipitation_factor": 0.9}},
        "report": built.get("report", {}),
    }

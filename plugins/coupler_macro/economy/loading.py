"""The one way in which the macro models get their economy."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from coupler import InputError, Model, Table, suggest
from coupler_macro.economy import satellites
from coupler_macro.economy.building import build, source_of
from coupler_macro.economy.geography import LAND, REGIONS, land_by_region
from coupler_macro.gtap.aggregation import aggregate, membership, read_mapping
from coupler_macro.gtap.database import Array, Database
from coupler_macro.gtap.reading import read_database


@dataclass(frozen=True, eq=False)
class Economy:
    """A database and the physical accounts beside it. An account that the data lack is None."""

    database: Database
    money_unit: float  # currency in one unit of the database
    categories: tuple[str, ...]  # the crop sectors
    land_area: Array  # (region, category), ha; zeros without a land table
    blue_water: Array | None = None  # (region, sector), m3
    green_water: Array | None = None
    employment: Array | None = None  # (region, sector), persons
    water_groups: tuple[str, ...] | None = None  # by sector; '' where none or several apply


def load(model: Model[Any]) -> Economy:
    """Reads GTAP files, or builds the economy from a national table. `model` has `EconomyOptions`."""
    options = model.options
    if options.gtap is None and options.data is None:
        raise InputError("the model has no economy. Set 'data' to its folder, or 'gtap' to GTAP's files.")
    national = source_of(model, "national_table")
    # The tables of a builder's folder describe its own regions and sectors, not those of other GTAP files.
    is_replaced = options.gtap is not None and national is not None
    land, water = (
        None if is_replaced and schema.name not in options.tables else model.optional_table(schema)
        for schema in (LAND, satellites.WATER)
    )
    if options.gtap is None and national is not None:
        if _has_gtap_files(options.data):
            raise InputError(
                f"{options.data}: it holds GTAP's basedata, yet there is a national table to build from. "
                "Keep each economy in a folder of its own."
            )
        database, crops = build(model, national, land)
        covered = np.arange(len(database.regions)) < (~model.table(REGIONS).frame["foreign"]).sum()
    else:
        database = _read_gtap(model)
        crops, covered = _crops(database, land), np.ones(len(database.regions), dtype=bool)

    area = np.zeros((len(database.regions), len(database.sectors)))
    if land is not None:
        area = land_by_region(land, list(database.regions), list(database.sectors), land.frame["area"])
    amounts = {} if water is None else satellites.spread(water, database, covered)
    groups = None
    if water is not None:
        groups = satellites.groups(water, water.positions("sector", database.sectors), database.sectors)

    if options.aggregation is not None:
        merging = read_mapping(options.aggregation, database)
        _, by_region = membership(database.regions, merging["regions"])
        _, by_sector = membership(database.sectors, merging["sectors"])
        area = by_region @ area @ by_sector.T
        amounts = {name: by_region @ values @ by_sector.T for name, values in amounts.items()}
        crops = _merged_crops(database, crops, merging["sectors"]) if options.categories is None else []
        if groups is not None:
            shared = [set(np.array(groups)[members > 0].tolist()) - {""} for members in by_sector]
            groups = [own.pop() if len(own) == 1 else "" for own in shared]
        database = aggregate(database, merging)

    categories = _checked(crops if options.categories is None else options.categories, database)
    return Economy(
        _with_closure(model, database),
        options.money_unit,
        categories,
        area[:, [database.sectors.index(category) for category in categories]],
        amounts.get("blue"),
        amounts.get("green"),
        amounts.get("employment"),
        None if groups is None else tuple(groups),
    )


def _with_closure(model: Model[Any], database: Database) -> Database:
    """The global bank's rule, as the options have it."""
    rdlt, given, regions = model.options.rdlt, model.options.rflx, database.regions
    if rdlt is not None:
        database = replace(database, rdlt=bool(rdlt))
    if given is None:
        return database
    if not database.rdlt:
        model.note("rflx has no effect, as rdlt is 0.")
    by_region = given if isinstance(given, dict) else dict.fromkeys(regions, given)
    for region in sorted(by_region.keys() - set(regions)):
        raise InputError(f"rflx: '{region}' is not a region. {suggest(region, regions)}")
    values = [by_region.get(region, own) for region, own in zip(regions, database.rflx, strict=True)]
    return replace(database, rflx=np.array(values, dtype=float))


def _has_gtap_files(folder: Path) -> bool:
    return folder.is_dir() and any(path.stem.lower() == "basedata" for path in folder.iterdir())


def _read_gtap(model: Model[Any]) -> Database:
    options = model.options
    for name in ("national_table", "regional_shares"):
        if getattr(options, name) is not None:
            raise InputError(
                f"'{name}' is for building an economy, but this one is in GTAP files. Remove it."
            )
    if options.gtap is not None:
        model.note(f"The economy is from the GTAP files in {options.gtap.name}.")
        return read_database(options.gtap, options.factor_kinds, note=model.note)
    if not _has_gtap_files(options.data) and "basedata" not in options.tables:
        raise InputError(
            f"{options.data}: there is neither national_table.csv nor GTAP's basedata. Add the tables that "
            "an economy is built from, or GTAP's files."
        )
    return read_database(options.data, options.factor_kinds, model.table_source, model.note)


def _crops(database: Database, land: Table | None) -> list[str]:
    """The sectors in the land table or, without one, those that pay for land."""
    if land is not None:
        positions = np.unique(land.positions("category", database.sectors))
    else:
        positions = np.flatnonzero(database.evfb[database.factors_of("land")].sum((0, 2)))
    return [database.sectors[position] for position in positions]


def _merged_crops(database: Database, crops: list[str], merging: Mapping[str, str]) -> list[str]:
    """The aggregates made of crops alone: no change in crop area describes a mixed one."""
    mixed = {merging.get(sector, sector) for sector in database.sectors if sector not in crops}
    return [name for name in dict.fromkeys(merging.get(crop, crop) for crop in crops) if name not in mixed]


def _checked(categories: list[str], database: Database) -> tuple[str, ...]:
    for category in categories:
        if category not in database.sectors:
            raise InputError(
                f"categories: '{category}' is not a sector. Use any of: {', '.join(database.sectors)}."
            )
    return tuple(dict.fromkeys(categories))

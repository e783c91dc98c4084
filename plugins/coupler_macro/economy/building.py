"""Reading the builder's tables and running its steps in turn."""

from pathlib import Path
from typing import Any

import pandas as pd

from coupler import InputError, Model, Table, TableSource, conversion_factor, read_table
from coupler_macro.economy import geography, mapping, splitting
from coupler_macro.economy.accounts import NationalAccounts
from coupler_macro.economy.assembly import build_database
from coupler_macro.economy.national import condense
from coupler_macro.gtap.database import Database
from coupler_macro.iotables import IOTable, read_io_table


def source_of(model: Model[Any], name: str) -> TableSource | None:
    """The table `name`, whose file the option of the same name replaces."""
    source, file = model.table_source(name), getattr(model.options, name)
    if file is None:
        return source
    if model.options.tables.get(name, TableSource()).file is not None:
        raise InputError(f"both '{name}' and 'tables.{name}.file' are set. Remove one.")
    return (source or TableSource()).model_copy(update={"file": file})


def currency_per_unit(model: Model[Any], table: IOTable, file: Path) -> float:
    """The currency in one unit of the table: as its title says, or else as the option `money_unit` does."""
    options = model.options
    if table.unit is None:
        model.note(
            f"{file.name} states no unit, so one is taken as {options.money_unit:,.0f} {options.currency} "
            "(money_unit)."
        )
        return options.money_unit
    try:
        return conversion_factor(table.unit, options.currency)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def build(model: Model[Any], source: TableSource, land: Table | None) -> tuple[Database, list[str]]:
    """The database made from the national table at `source`, and its crop sectors."""
    sectors = geography.read_sectors(model.table(geography.SECTORS))
    regions = geography.read_regions(model.table(geography.REGIONS))
    shares = geography.regional_shares(sectors, regions, _composition(model, sectors, regions), land)
    nation = _national_accounts(model, source, sectors)
    database = build_database(nation, geography.Geography(sectors, regions, shares), model.options.money_unit)
    gdp = database.gdp * model.options.money_unit / regions["gdp"]
    for region, share in gdp[regions["foreign"] & ((gdp - 1).abs() > 0.1)].items():
        model.note(
            f"The trade balance of {region} makes its GDP {share:.2f} times the one given. Check the gdp, "
            "openness and trade_share of the foreign regions."
        )
    return database, sectors.index[sectors["crop"]].tolist()


def _composition(model: Model[Any], sectors: pd.DataFrame, regions: pd.DataFrame) -> pd.DataFrame | None:
    schema, source = geography.shares_schema(sectors), source_of(model, "regional_shares")
    groups = ", ".join(column.name for column in schema.columns[1:])
    if source is None and not groups:
        return None
    if source is None:
        raise InputError(
            f"{model.options.data}: there is no regional_shares.csv. Add it, with columns region, {groups}."
        )
    if not groups:
        raise InputError(
            f"{source.file}: no sector would use it. Give sectors a 'group' that names a column."
        )
    composition, others = geography.read_composition(read_table(source, schema), regions)
    home = regions.index[~regions["foreign"]]
    if (file := model.options.regional_shares) is not None:
        model.note(f"The regions' shares of activity are from {file.name}.")
        lacking, own = home.difference(composition.index), model.table_source("regional_shares")
        if len(lacking) and own is not None and own.file is not None and own.file != file:
            composition = composition.combine_first(
                geography.read_composition(read_table(own.file, schema), regions)[0]
            )
            model.note(f"{file.name} lacks {', '.join(lacking)}, whose shares stay those of the data folder.")
    for region in home.difference(composition.index):
        raise InputError(
            f"{source.file}: the region '{region}' has no row. Add one under its name, or under the code "
            "that the table of regions gives it."
        )
    if others:
        model.note(
            f"The regional shares of {', '.join(others)} were left out, as they are of no home region."
        )
    for group in composition.columns[~composition.any()]:
        raise InputError(f"{source.file}: no region has any '{group}'. Give at least one a share of it.")
    return composition.loc[home]


def _national_accounts(model: Model[Any], source: TableSource, sectors: pd.DataFrame) -> NationalAccounts:
    options, place = model.options, str(source.file)
    table = read_io_table(
        source, options.layout.model_copy(update={"imports": options.layout.imports or "separate"})
    )
    if table.locations is not None:
        raise InputError(f"{place}: this table has several regions. Give the table of one country.")
    if options.national_table is not None:
        for note in (f"The economy was built from {options.national_table.name}.", *table.notes):
            model.note(note)
    table = table.scaled(currency_per_unit(model, table, Path(place)) / options.money_unit, None)

    parents = sectors["parent"].unique().tolist()
    names = table.sectors if table.names is None else table.names
    members = mapping.membership(model.table(mapping.MAPPING), list(table.sectors), list(names), parents)
    weights = splitting.read_weights(model.optional_table(splitting.SPLIT_WEIGHTS), sectors)
    return splitting.split(condense(table, members, parents, place, model.note), sectors, weights)

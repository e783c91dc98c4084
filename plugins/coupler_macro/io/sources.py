"""Where the `io` model gets its economy: a table, published multipliers, or the economy folder."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import Column, InputError, Model, Schema, read_table
from coupler_macro.economy import load
from coupler_macro.io.options import InputOutputOptions, Regional
from coupler_macro.io.regional import regionalise
from coupler_macro.iotables import IOTable, aggregate, from_gtap, read_water
from coupler_macro.iotables.labels import Array, quoted, require_known
from coupler_macro.iotables.options import load_table
from coupler_macro.iotables.reading.structure import read_by_sector, read_groups, read_sizes, split_as_listed

MULTIPLIERS = ("output_backward", "output_forward", "water_backward", "water_forward")
_PUBLISHED = Schema(
    "multipliers",
    (
        Column("sector", "label"),
        Column("output", unit="{currency}", minimum=0, default=0.0),
        *(Column(name, minimum=1, required=name.startswith("output")) for name in MULTIPLIERS),
        Column("virtual_water", unit="m3 {currency}-1", minimum=0, required=False),
    ),
    key=("sector",),
)


@dataclass(frozen=True)
class Source:
    """The table lists each region's sectors in turn. Without `has_flows` it gives outputs only."""

    table: IOTable
    regions: tuple[str, ...]
    sectors: tuple[str, ...]
    categories: tuple[str, ...]
    water: Array | None
    gdp: Array
    land_area: Array | float = 0.0
    published: pd.DataFrame | None = None
    has_flows: bool = True


def load_source(model: Model[InputOutputOptions]) -> Source:
    options = model.options
    if options.table is None and options.multipliers is None:
        return _from_economy(model)
    published = None
    if options.table is not None:
        table = _regional(model, load_table(model), options.regional)
        if options.multipliers is not None:
            published = read_by_sector(
                options.multipliers, table, *_PUBLISHED.columns[1:], currency=options.currency
            )
    else:
        assert options.multipliers is not None
        if options.gtap or options.national_table or options.regional_shares or options.aggregation:
            raise InputError("the model runs on published multipliers. To use a table, give it as 'table'.")
        published = read_table(options.multipliers, _PUBLISHED, currency=options.currency).frame.set_index(
            "sector"
        )
        table = IOTable.from_flows(
            np.zeros((len(published),) * 2), published["output"], list(published.index)
        )
        model.note(
            "With no table, the published multipliers give the totals of indirect effects, but not who "
            "bears them."
        )

    places = table.locations
    if places is None:
        places = pd.DataFrame({"region": options.region, "sector": table.sectors})
    regions, sectors = (tuple(places[level].unique()) for level in ("region", "sector"))
    if list(places.itertuples(index=False, name=None)) != [(r, s) for r in regions for s in sectors]:
        raise InputError("table: the model needs the same sectors in every region, listed region by region.")
    if not options.categories:
        raise InputError(f"categories: name the farm sectors, from {quoted(sectors)}.")
    require_known(options.categories, sectors, "categories")

    water = None
    if options.water is not None:
        # Published multipliers need no output for the sectors that the farms do not move.
        users = table if options.table else IOTable.from_flows(table.flows, np.ones(len(table.sectors)))
        accounts, notes = read_water(options.water, users)
        water = accounts["blue"].to_numpy()
        for note in notes:
            model.note(note)
    return Source(
        table,
        regions,
        sectors,
        tuple(options.categories),
        water,
        _gdp(table, regions),
        published=published,
        has_flows=options.table is not None,
    )


def _from_economy(model: Model[InputOutputOptions]) -> Source:
    options = model.options
    if options.water is not None or options.regional != Regional():
        raise InputError(
            "'water' and 'regional' apply to a table of your own. Add 'table', or leave them out."
        )
    economy = load(model)
    database = economy.database
    return Source(
        from_gtap(database, economy.money_unit),
        database.regions,
        database.sectors,
        economy.categories,
        None if economy.blue_water is None else economy.blue_water.ravel(),
        economy.money_unit * database.gdp,
        economy.land_area,
    )


def _regional(model: Model[InputOutputOptions], table: IOTable, steps: Regional) -> IOTable:
    read = len(table.notes)
    if steps != Regional() and table.locations is not None:
        raise InputError("regional: the table has several regions already. Leave it out.")
    if steps.groups is not None:
        table = aggregate(table, read_groups(steps.groups, table.sectors, whole=True))
    if steps.sizes is not None:
        table = regionalise(table, *read_sizes(steps.sizes, table), steps.method, steps.delta)
    if steps.subsectors is not None:
        table = split_as_listed(table, steps.subsectors, steps.weights)
    elif steps.weights is not None:
        raise InputError("regional.weights: they apply to subsectors. Add 'subsectors', or leave them out.")
    for note in table.notes[read:]:
        model.note(note)
    return table


def _gdp(table: IOTable, regions: tuple[str, ...]) -> Array:
    """Value added and taxes on products, those of final users included."""
    gdp = (table.value_added + table.inputs_of("product_taxes")).to_numpy().reshape(len(regions), -1).sum(1)
    if table.final_inputs is not None:
        paid = table.final_inputs.loc[
            [table.input_kind(row) == "product_taxes" for row in table.final_inputs.index]
        ].sum()
        for number, region in enumerate(regions):
            is_own = paid.index.str.startswith(tuple(region + mark for mark in ".:_")) | (len(regions) == 1)
            gdp[number] += paid[is_own].sum()
    return gdp

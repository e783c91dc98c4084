"""The `io` model's economy: a table made regional, or published multipliers in its place or beside it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coupler import Column, InputError, Model, Schema, read_table
from coupler_macro.io.options import InputOutputOptions, Regional
from coupler_macro.io.regional import regionalise
from coupler_macro.io.source import Source, from_economy, from_table, read_own_table
from coupler_macro.iotables import IOTable, aggregate
from coupler_macro.iotables.reading.structure import read_by_sector, read_groups, read_sizes, split_as_listed

MULTIPLIERS = ("output_backward", "output_forward", "water_backward", "water_forward")
_PUBLISHED = Schema(
    "multipliers",
    (
        Column("sector", "label"),
        Column("output", unit="{currency}", minimum=0, default=0.0),
        *(Column(name, minimum=1) for name in MULTIPLIERS[:2]),
        # A sector that uses no water has no such multipliers.
        *(Column(name, minimum=1, required=False, gaps=True) for name in MULTIPLIERS[2:]),
        Column("virtual_water", unit="m3 {currency}-1", minimum=0, required=False),
    ),
    key=("sector",),
)


def load_source(model: Model[InputOutputOptions]) -> tuple[Source, pd.DataFrame | None]:
    """The economy, and the published multipliers if there are any. With those alone it has no flows."""
    options, currency = model.options, model.options.currency
    if options.table is not None:
        table, published = _regional(model, read_own_table(model), options.regional), None
        if options.multipliers is not None:
            published = read_by_sector(options.multipliers, table, *_PUBLISHED.columns[1:], currency=currency)
        return from_table(model, table), published
    if options.multipliers is None:
        if options.regional != Regional():
            raise InputError("'regional' applies to a table of your own. Add 'table', or leave it out.")
        return from_economy(model), None

    published = read_table(options.multipliers, _PUBLISHED, currency=currency).frame.set_index("sector")
    count = len(published)
    table = IOTable.from_flows(np.zeros((count, count)), published["output"], list(published.index))
    model.note(
        "With no table, published multipliers give the totals of indirect effects, but not who bears them."
    )
    # The sectors that the farms do not move need no output, yet may use water.
    return from_table(model, table, IOTable.from_flows(table.flows, np.ones(count))), published


def _regional(model: Model[InputOutputOptions], table: IOTable, steps: Regional) -> IOTable:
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
    for note in table.notes:
        model.note(note)
    return table

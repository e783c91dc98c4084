"""Splitting a sector into subsectors, after Fleskens et al. (2013), section 2.5."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_macro.iotables.labels import Array, aligned, quoted, require_known
from coupler_macro.iotables.table import IOTable, locate

Weights = Mapping[str, Mapping[str, float]]


def split_sector(
    table: IOTable,
    sector: str,
    shares: Mapping[str, float],
    purchases: Weights | None = None,
    sales: Weights | None = None,
) -> IOTable:
    """Divides `sector` into subsectors whose outputs are in the proportions of `shares`.

    `purchases` gives, by supplier or primary input, the proportions in which the subsectors buy it;
    `sales` gives, by buyer or final use, those in which they supply it. All other lines are divided so
    that each subsector balances. Adding the subsectors up gives the original table back.
    """
    require_known([sector], table.sectors, "the sector to split")
    parts = pd.Index(list(dict(shares)))
    size = _proportions(shares, parts, "shares")
    column = pd.concat([table.flows[sector], table.primary_inputs[sector]])
    row = pd.concat([table.flows.loc[sector], table.final_demand.loc[sector]])
    bought = _divide(column, size, parts, purchases or {}, "purchases")
    sold = _divide(row, size, parts, sales or {}, "sales")

    count, position = len(table.sectors), table.sectors.get_loc(sector)
    new = slice(position, position + len(parts))
    source = np.insert(np.arange(count), position, [position] * (len(parts) - 1))
    labels = table.sectors[:position].append(parts).append(table.sectors[position + 1 :])
    locations = None
    if table.locations is not None:
        within = list(table.locations["sector"].iloc[source])
        within[new] = parts
        locations = locate(list(table.locations["region"].iloc[source]), within)
        labels = locations.index

    flows = table.flows.to_numpy()[np.ix_(source, source)]
    flows[:, new] *= bought[source]
    flows[new] *= sold[source].T
    final_demand = table.final_demand.to_numpy()[source]
    final_demand[new] *= sold[count:].T
    primary_inputs = table.primary_inputs.to_numpy()[:, source]
    primary_inputs[:, new] *= bought[count:]
    scale = np.ones(len(labels))
    scale[new] = size

    imports = None
    if table.imports is not None:
        is_import = [table.input_kind(label) == "imports" for label in table.primary_inputs.index]
        imported = primary_inputs[is_import, new].sum(0)
        users = np.concatenate([source, np.arange(count, table.imports.shape[1])])
        detail = table.imports.to_numpy()[np.ix_(source, users)] * scale[:, None]
        detail[:, new] *= imported / imported.sum() if imported.sum() else size
        imports = pd.DataFrame(detail, labels, labels.append(table.imports.columns[count:]))
    names = None
    if table.names is not None:
        names = pd.Series(table.names.to_numpy()[source], labels)
        names.iloc[new] = parts
    return replace(
        table,
        flows=pd.DataFrame(flows, labels, labels),
        final_demand=pd.DataFrame(final_demand, labels, table.final_demand.columns),
        primary_inputs=pd.DataFrame(primary_inputs, table.primary_inputs.index, labels),
        output=pd.Series(table.output.to_numpy()[source] * scale, labels),
        imports=imports,
        employment=None
        if table.employment is None
        else table.employment.iloc[source].set_axis(labels) * scale,
        names=names,
        locations=locations,
    )


def _proportions(weights: Mapping[str, float], parts: pd.Index, what: str) -> Array:
    require_known(dict(weights), parts, what, "subsector")
    values = aligned(dict(weights), parts, what, missing=0.0)
    if (values < 0).any() or not values.sum() > 0:
        raise InputError(f"{what}: give weights that are not negative and not all zero.")
    return values / values.sum()


def _divide(line: pd.Series, size: Array, parts: pd.Index, given: Weights, what: str) -> Array:
    """For each cell of a row or column, the share of each subsector."""
    require_known(given, line.index, what, "line")
    known = {label: _proportions(weights, parts, f"{what} '{label}'") for label, weights in given.items()}
    left = size * line.sum() - sum(line[label] * shares for label, shares in known.items())
    negligible = 1e-12 * line.abs().sum()
    if (left < -negligible).any():
        raise InputError(
            f"{what}: those given to {quoted(parts[left < -negligible])} exceed its output. Lower its "
            "weights or raise its share."
        )
    free = left / left.sum() if left.sum() > negligible else size
    return np.array([known.get(label, free) for label in line.index])

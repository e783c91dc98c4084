"""Merging sectors and regions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from coupler import InputError
from coupler_macro.iotables.labels import require_known
from coupler_macro.iotables.table import IOTable, locate


def aggregate(
    table: IOTable, sectors: Mapping[str, str] | None = None, regions: Mapping[str, str] | None = None
) -> IOTable:
    """Adds up the sectors, and the regions, that map to one name. Those not listed stay as they are.

    In a multi-regional table, `sectors` applies within each region. Final uses are never merged.
    """
    sectors, regions = ({} if given is None else dict(given) for given in (sectors, regions))
    locations = None
    if table.locations is None:
        if regions:
            raise InputError("regions: the table has one region only. Map its sectors instead.")
        require_known(sectors, table.sectors, "sectors")
        groups = [sectors.get(label, label) for label in table.sectors]
    else:
        require_known(sectors, table.locations["sector"], "sectors")
        require_known(regions, table.locations["region"], "regions", "region")
        locations = locate(
            [regions.get(label, label) for label in table.locations["region"]],
            [sectors.get(label, label) for label in table.locations["sector"]],
        )
        groups = list(locations.index)
        locations = locations[~locations.index.duplicated()]
    group_of = dict(zip(table.sectors, groups, strict=True))

    def rows(part: Any) -> Any:
        if part is None:
            return None
        return part.groupby(pd.Index([group_of.get(label, label) for label in part.index]), sort=False).sum()

    flows = rows(rows(table.flows).T).T
    names = None
    if table.names is not None:
        names = pd.Series([table.names.get(group, group) for group in flows.index], flows.index)
    return replace(
        table,
        flows=flows,
        final_demand=rows(table.final_demand),
        primary_inputs=rows(table.primary_inputs.T).T,
        output=rows(table.output),
        imports=None if table.imports is None else rows(rows(table.imports).T).T,
        employment=rows(table.employment),
        names=names,
        locations=locations,
    )

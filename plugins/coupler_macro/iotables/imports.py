"""Taking imports out of flows that include them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from coupler_macro.iotables.labels import Array, ratio
from coupler_macro.iotables.table import IOTable

KEPT = "The flows include imports, so multipliers count output abroad too."
PRO_RATA = (
    "The file does not say who uses imports, so they were taken out of the flows: every user at home "
    "imports the same share of a product."
)


def imported_use(use: pd.DataFrame, imports: Array, is_export: Array) -> pd.DataFrame:
    """The imported part of `use`, by product and user. Only what exceeds use at home is re-exported."""
    values = use.to_numpy()
    at_home, abroad = values @ (1 - is_export), values @ is_export
    kept = np.where(abroad > 0, np.minimum(imports, np.maximum(at_home, 0)), imports)
    share = np.outer(ratio(kept, at_home), 1 - is_export) + np.outer(ratio(imports - kept, abroad), is_export)
    return use * share


def separate_imports(table: IOTable) -> IOTable:
    """The domestic table of one whose final demand has a negative column of imports."""
    uses = [label for label in table.final_demand.columns if table.use_kind(label) != "imports"]
    whole = pd.concat([table.flows, table.final_demand[uses]], axis=1)
    is_export = np.array([0.0] * len(table.sectors) + [table.use_kind(label) == "exports" for label in uses])
    imported = imported_use(whole, -table.demand_of("imports").to_numpy(), is_export)
    domestic, row = whole - imported, imported.sum().to_frame("imported_inputs").T
    final_inputs = [row[uses]] if table.final_inputs is None else [row[uses], table.final_inputs[uses]]
    return replace(
        table,
        flows=domestic[table.sectors],
        final_demand=domestic[uses],
        primary_inputs=pd.concat([row[table.sectors], table.primary_inputs]),
        imports=imported if table.imports is None else imported + table.imports[imported.columns],
        final_inputs=pd.concat(final_inputs),
    ).noting(PRO_RATA)

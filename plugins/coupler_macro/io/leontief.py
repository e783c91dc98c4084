"""The Leontief and Ghosh models: equations 1 to 3 of Fleskens et al. (2013)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coupler_macro.io.solving import LeontiefSystem, require_output_for_inputs
from coupler_macro.iotables.labels import Array, BySector, aligned, ratio
from coupler_macro.iotables.table import IOTable


def technical_coefficients(table: IOTable) -> pd.DataFrame:
    """A: what each column buys for one unit of its output."""
    require_output_for_inputs(table)
    return table.flows * ratio(1.0, table.output)


def allocation_coefficients(table: IOTable) -> pd.DataFrame:
    """B: the share of each row's output that goes to each column."""
    return table.flows.mul(ratio(1.0, table.output), axis=0)


def leontief_inverse(table: IOTable) -> pd.DataFrame:
    """L, the inverse of I - A."""
    inverse = LeontiefSystem(table).required(np.eye(len(table.sectors)))
    return pd.DataFrame(inverse, table.sectors, table.sectors, copy=False)


def ghosh_inverse(table: IOTable) -> pd.DataFrame:
    """G, the inverse of I - B."""
    inverse = downstream(LeontiefSystem(table), table, np.eye(len(table.sectors))).T
    return pd.DataFrame(inverse, table.sectors, table.sectors, copy=False)


def leontief_output(table: IOTable, final_demand: BySector) -> pd.Series:
    """The output that a final demand, or a change in it, needs. Sectors left out have none."""
    demand = aligned(final_demand, table.sectors, "final demand", missing=0.0)
    return pd.Series(LeontiefSystem(table).required(demand), table.sectors)


def ghosh_output(table: IOTable, primary_inputs: BySector) -> pd.Series:
    """The output that primary inputs, or a change in them, lead to. Sectors left out have none."""
    inputs = aligned(primary_inputs, table.sectors, "primary inputs", missing=0.0)
    return pd.Series(downstream(LeontiefSystem(table), table, inputs), table.sectors)


def downstream(system: LeontiefSystem, table: IOTable, inputs: Array) -> Array:
    """`inputs' G`, through L, for a vector or each column. A sector with no output passes nothing on."""
    output = table.output.to_numpy().reshape(-1, *[1] * (inputs.ndim - 1))
    return np.where(output > 0, output * system.upstream(ratio(inputs, output)), inputs)

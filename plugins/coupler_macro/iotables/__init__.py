"""Labelled input-output tables: reading, aggregating, splitting and balancing them."""

from coupler_macro.iotables.aggregation import aggregate
from coupler_macro.iotables.balancing import balance, ras
from coupler_macro.iotables.gtap import from_gtap
from coupler_macro.iotables.splitting import split_sector
from coupler_macro.iotables.table import IOTable

__all__ = ["IOTable", "aggregate", "balance", "from_gtap", "ras", "split_sector"]

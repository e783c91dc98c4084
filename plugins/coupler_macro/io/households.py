"""The table closed for households, who spend their wages: the induced effects of type II multipliers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coupler import InputError
from coupler_macro.io.solving import LeontiefSystem
from coupler_macro.iotables.labels import Array, quoted, ratio
from coupler_macro.iotables.table import IOTable

# An income further than this from value added is in another unit.
_MOST_INCOME_RATIO = 10


class NoHouseholdsError(InputError):
    """The table lacks what closing it needs."""


@dataclass(frozen=True)
class Households:
    """Each region's households earn its sectors' wages, and spend them as they spend all their income."""

    wages: Array  # (region, sector), for a unit of output
    purchases: Array  # (sector, region), for a unit of income
    note: str

    @classmethod
    def of(cls, table: IOTable, income: float | None = None) -> Households:
        """`income` is the households' from all sources. Value added stands in for it by default."""
        wages = table.inputs_of("labour").to_numpy()
        columns = [label for label in table.final_demand if table.use_kind(label) == "households"]
        if not wages.any():
            raise NoHouseholdsError(
                "type II multipliers need a row of wages. If the table has one, name it with --row "
                "\"LABEL=labour\" (in a study, under 'layout: rows:')."
            )
        if not table.final_demand[columns].to_numpy().any():
            raise NoHouseholdsError(
                "type II multipliers need a column of households' consumption, which a regionalised table "
                'lacks. If the table has one, name it with --column "LABEL=households" (in a study, under '
                "'layout: columns:')."
            )
        residence, located = _regions(table, columns)
        spent, earned = table.final_demand[columns].to_numpy() @ residence, located @ table.value_added
        what, source = (
            quoted(columns, 3),
            f"value added ({earned.sum():,.10g}), as no household income is given",
        )
        if len(earned) > 1:
            what, source = "each region's consumption", "its value added"
        if income is not None:
            if len(earned) > 1:
                raise InputError("household income: the table has several regions. Leave it out.")
            if not earned[0] / _MOST_INCOME_RATIO <= income <= earned[0] * _MOST_INCOME_RATIO:
                raise InputError(
                    f"household income: {income:,.10g} is far from the value added of {earned[0]:,.10g}. "
                    "Give it in the same unit."
                )
            earned, source = np.array([income]), "the income given"
        if (earned < 0).any():
            raise NoHouseholdsError("type II multipliers need value added above zero. Check the table.")
        note = (
            f"Type II multipliers: households spend {spent.sum() / earned.sum():.1%} of further wages on the "
            f"table's products. That is {what} over {source}."
        )
        households = cls(located * ratio(wages, table.output), ratio(spent, earned), note)
        households._rounds(LeontiefSystem(table).required(households.purchases))
        return households

    def induced_effect(self, system: LeontiefSystem, direct: Array) -> Array:
        """What spent wages add to `direct' L`, for a unit of final demand for each product."""
        return direct @ self._output_from_wages(system, self.purchases) @ system.upstream(self.wages.T).T

    def induced_output(self, system: LeontiefSystem, changes: Array, free: Array | float = 1.0) -> Array:
        """The output that the wages of each column of `changes` call forth from the `free` sectors."""
        return self._output_from_wages(system, free * self.purchases) @ (self.wages @ changes)

    def _output_from_wages(self, system: LeontiefSystem, purchases: Array) -> Array:
        first = system.required(purchases)
        return first @ self._rounds(first)

    def _rounds(self, first: Array) -> Array:
        """All the wages that a first unit leads to, by region. It spares solving the bordered table."""
        again = self.wages @ first
        if not np.abs(np.linalg.eigvals(again)).max() < 1 - 1e-9:
            raise NoHouseholdsError(
                "type II multipliers have no bound, as spent wages all come back as wages. Give the "
                "households' income from all sources."
            )
        return np.linalg.inv(np.eye(len(again)) - again).astype(float)


def _regions(table: IOTable, columns: list[str]) -> tuple[Array, Array]:
    """The region of each of `columns`, as (column, region), and of each sector, as (region, sector)."""
    if table.locations is None:
        return np.ones((len(columns), 1)), np.ones((1, len(table.sectors)))
    regions = table.locations["region"].unique()
    homes = [table.region_of(label) for label in columns]
    if unmatched := [region for region in regions if region not in homes]:
        raise NoHouseholdsError(
            f"type II multipliers need the households of each region, but {quoted(unmatched)} has none. "
            f"Label their column as in '{unmatched[0]}.households'."
        )
    residence = np.array([[home == region for region in regions] for home in homes], dtype=float)
    return residence, np.array([table.locations["region"] == region for region in regions], dtype=float)

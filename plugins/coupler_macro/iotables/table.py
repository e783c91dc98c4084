"""A symmetric input-output table with labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coupler import InputError
from coupler_macro.iotables.labels import BySector, aligned, quoted, require_known
from coupler_macro.iotables.vocabulary import INPUT_KINDS, USE_KINDS, VALUE_ADDED, kind_of, settled_kind

REGION_SEPARATOR = "."


@dataclass(frozen=True, eq=False, repr=False)
class IOTable:
    """One year's flows, in one money unit. Rows sell and columns buy. Nothing is cached.

    `imports` details the row of imported inputs by product, over the sectors and the final uses.
    `final_inputs` holds what final users pay besides the sectors: imports and taxes on products.
    A multi-regional table has `locations`, with the columns `region` and `sector`.
    `input_kinds` and `use_kinds` say what a line means where its label does not.
    """

    flows: pd.DataFrame
    final_demand: pd.DataFrame
    primary_inputs: pd.DataFrame
    output: pd.Series
    imports: pd.DataFrame | None = None
    final_inputs: pd.DataFrame | None = None
    employment: pd.Series | None = None
    names: pd.Series | None = None
    locations: pd.DataFrame | None = None
    input_kinds: Mapping[str, str] = field(default_factory=dict)
    use_kinds: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for labels in (self.sectors.append(self.final_demand.columns), self.primary_inputs.index):
            if labels.has_duplicates:
                raise InputError(
                    f"{quoted(labels[labels.duplicated()])} appears twice. Give each its own label."
                )
        axes = {
            "the columns of flows": self.flows.columns,
            "the rows of final_demand": self.final_demand.index,
            "the columns of primary_inputs": self.primary_inputs.columns,
            "output": self.output.index,
            **{
                name: part.index
                for name in ("employment", "names", "locations")
                if (part := getattr(self, name)) is not None
            },
        }
        for name, labels in axes.items():
            if not labels.equals(self.sectors):
                raise InputError(f"{name} must carry the labels of the rows of flows, in the same order.")
        totals = self.sales.to_numpy() + self.costs.to_numpy() + self.output.to_numpy()
        if not np.isfinite(totals).all():
            raise InputError(
                f"the sector {quoted(self.sectors[~np.isfinite(totals)])} has gaps. Give numbers."
            )
        if (self.output < 0).any():
            raise InputError(
                f"the output of {quoted(self.sectors[self.output < 0])} is negative. Correct it."
            )

    @classmethod
    def from_flows(
        cls,
        flows: pd.DataFrame | ArrayLike,
        output: BySector,
        sectors: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> IOTable:
        """A table whose final demand and value added are what the flows leave of output."""
        if isinstance(flows, pd.DataFrame):
            require_known(flows.columns, flows.index, "the columns of flows")
            require_known(flows.index, flows.columns, "the rows of flows")
            frame = (flows if flows.columns.equals(flows.index) else flows[flows.index]).astype(float)
        else:
            values = np.asarray(flows, dtype=float)
            labels = pd.Index([str(n + 1) for n in range(len(values))] if sectors is None else sectors)
            if values.shape != (len(labels),) * 2:
                raise InputError(
                    f"flows has the shape {values.shape}. Give one row and column for each sector."
                )
            frame = pd.DataFrame(values, labels, labels, copy=False)
        total, values = aligned(output, frame.index, "output"), frame.to_numpy()
        return cls(
            frame,
            pd.DataFrame({"final_demand": total - values.sum(1)}, frame.index),
            pd.DataFrame([total - values.sum(0)], ["value_added"], frame.index),
            pd.Series(total, frame.index),
            unit=unit,
        )

    def __repr__(self) -> str:
        return f"<IOTable: {len(self.sectors)} sectors, output {self.output.sum():,.6g} {self.unit or ''}>"

    @property
    def sectors(self) -> pd.Index:
        return self.flows.index

    @property
    def sales(self) -> pd.Series:
        """The sum of each row, which is its output if the table balances."""
        return pd.Series(self.flows.to_numpy().sum(1) + self.final_demand.to_numpy().sum(1), self.sectors)

    @property
    def costs(self) -> pd.Series:
        """The sum of each column, which is its output if the table balances."""
        return pd.Series(self.flows.to_numpy().sum(0) + self.primary_inputs.to_numpy().sum(0), self.sectors)

    @property
    def value_added(self) -> pd.Series:
        """Output less intermediate inputs, imported inputs and taxes on products."""
        known = self.inputs_of(*VALUE_ADDED)
        if {self.input_kind(label) for label in self.primary_inputs.index} & {"capital", "value_added"}:
            return known
        return self.output - self.flows.to_numpy().sum(0) - self.inputs_of("imports", "product_taxes")

    def input_kind(self, label: str) -> str:
        return settled_kind("row", self.input_kinds.get(label) or kind_of("row", label))

    def use_kind(self, label: str) -> str:
        return settled_kind("column", self.use_kinds.get(label) or kind_of("column", label))

    def inputs_of(self, *kinds: str) -> pd.Series:
        """By sector, the sum of the primary inputs of these kinds, such as 'labour'."""
        require_known(kinds, INPUT_KINDS, "inputs_of", "kind of input")
        chosen = [self.input_kind(label) in kinds for label in self.primary_inputs.index]
        return self.primary_inputs.loc[chosen].sum(axis=0)

    def final_inputs_of(self, *kinds: str) -> pd.Series:
        """By final use, what it pays for these kinds of input, such as 'product_taxes'."""
        require_known(kinds, INPUT_KINDS, "final_inputs_of", "kind of input")
        paid = pd.DataFrame() if self.final_inputs is None else self.final_inputs
        chosen = [label for label in paid.index if self.input_kind(label) in kinds]
        return paid.loc[chosen].sum().reindex(self.final_demand.columns, fill_value=0.0).astype(float)

    def demand_of(self, *kinds: str) -> pd.Series:
        """By sector, the sum of the final uses of these kinds, such as 'exports'."""
        require_known(kinds, USE_KINDS, "demand_of", "kind of use")
        chosen = [self.use_kind(label) in kinds for label in self.final_demand.columns]
        return self.final_demand.loc[:, chosen].sum(axis=1)

    def region_of(self, use: str) -> str | None:
        """The region that a final use's label starts with, in a multi-regional table."""
        regions = () if self.locations is None else self.locations["region"].unique()
        fitting = (region for region in regions if use.startswith(tuple(region + mark for mark in ".:_")))
        # Of `spain` and `spain_islands`, the longer name is meant.
        return max(fitting, key=len, default=None)

    def noting(self, *notes: str) -> IOTable:
        return replace(self, notes=(*self.notes, *notes))

    def scaled(self, factor: float, unit: str | None) -> IOTable:
        """The same table with all money multiplied by `factor`."""
        money = ("flows", "final_demand", "primary_inputs", "output", "imports", "final_inputs")
        parts = {name: part * factor for name in money if (part := getattr(self, name)) is not None}
        return replace(self, unit=unit, **parts)


def locate(regions: Sequence[str], sectors: Sequence[str]) -> pd.DataFrame:
    """The `locations` of a multi-regional table, from each line's region and sector."""
    labels = [f"{region}{REGION_SEPARATOR}{sector}" for region, sector in zip(regions, sectors, strict=True)]
    return pd.DataFrame({"region": list(regions), "sector": list(sectors)}, labels)

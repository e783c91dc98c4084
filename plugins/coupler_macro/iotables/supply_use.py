"""Supply and use tables, and the symmetric tables made from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_macro.iotables.labels import quoted, ratio
from coupler_macro.iotables.table import IOTable


@dataclass(frozen=True, eq=False, repr=False)
class SupplyUse:
    """Tables at basic prices. `supply` is by product and industry.

    `domestic_use` and `imported_use` are by product and user, and `primary_inputs` by input and user.
    The users are the industries and then the final uses.
    """

    supply: pd.DataFrame
    domestic_use: pd.DataFrame
    imported_use: pd.DataFrame
    primary_inputs: pd.DataFrame
    product_names: pd.Series
    industry_names: pd.Series
    input_kinds: Mapping[str, str] = field(default_factory=dict)
    use_kinds: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    notes: tuple[str, ...] = ()

    def symmetric(self, by: Literal["industry", "product"] = "industry") -> IOTable:
        """The domestic table by Eurostat's model D (industries) or B (products), which give no negatives."""
        if by not in ("industry", "product"):
            raise InputError(f"a table cannot be made by '{by}'. Use 'industry' or 'product'.")
        supply, count = self.supply.to_numpy(), self.supply.shape[1]
        uses = self.domestic_use.columns[count:]
        imported = self.imported_use.sum().to_frame("imports").T
        inputs = pd.concat([imported, self.primary_inputs])
        if by == "industry":
            names, output = self.industry_names, self.supply.sum(axis=0)
            to_rows, to_columns = ratio(supply.T, supply.sum(1)), np.eye(count)
            method = "model D: each product has its own sales structure, whoever makes it"
        else:
            names, output = self.product_names, self.supply.sum(axis=1)
            to_rows, to_columns = np.eye(len(supply)), ratio(supply, supply.sum(0)).T
            method = "model B: each industry makes all its products in the same way"
        sectors = names.index
        notes = [*self.notes, f"Made symmetric, {by} by {by}, by Eurostat's {method}."]

        def by_sector(part: pd.DataFrame) -> pd.DataFrame:
            return pd.concat(
                [(part.iloc[:, :count] @ to_columns).set_axis(sectors, axis=1), part[uses]], axis=1
            )

        domestic, imports = (
            by_sector(pd.DataFrame(to_rows @ use.to_numpy(), sectors, use.columns))
            for use in (self.domestic_use, self.imported_use)
        )
        unplaced = self.supply.index[~to_rows.any(0) & self.imported_use.any(axis=1)]
        if len(unplaced):
            notes.append(
                f"No industry makes {quoted(unplaced)}, so imports are not given by sector of origin."
            )
        if (output == 0).any():
            notes.append(f"Sectors without output: {quoted(sectors[output == 0])}.")
        inputs = by_sector(inputs)
        return IOTable(
            domestic[sectors],
            domestic[uses],
            inputs[sectors].loc[inputs[sectors].any(axis=1)],
            output,
            imports=None if len(unplaced) or "imports" in self.use_kinds.values() else imports,
            final_inputs=inputs[uses].loc[inputs[uses].any(axis=1)],
            names=names,
            input_kinds=self.input_kinds,
            use_kinds=self.use_kinds,
            unit=self.unit,
            notes=tuple(notes),
        )

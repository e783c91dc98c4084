"""The terms on which the agents get water: rights, supplies, costs and charges, from a model's inputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from coupler_micro.farms.sources import Sources
from coupler_micro.farms.supply import Supply
from coupler_micro.solver.workspace import Floats


@dataclass(frozen=True)
class WaterTerms:
    """Without `sources`, each agent has one lot, whose cost is in the crops' budgets."""

    values: Mapping[str, Floats]
    sources: Sources | None
    irrigable_area: Floats

    def costs(self) -> Floats:
        """By lot, the real inputs for a m3, at benchmark prices."""
        values = self.values
        price = values.get("water_price", np.zeros(len(self.irrigable_area)))[:, None]
        if self.sources is None:
            return price
        lifting = self.sources.lift_cost * values["pumping_lift"][:, None]
        return np.maximum(values["source_cost"] + lifting, 0.0) + price

    def charges(self) -> Floats:
        return self.values["water_charge"][:, None] + self.values.get("source_charge", 0.0)

    def rights(self, kept: Floats) -> Floats:
        """By lot, for the share `kept` of the rights after buyback."""
        whole = (self.values["allotment"] * kept)[:, None]
        if self.sources is None:
            return whole
        return np.minimum(np.minimum(self.values["source_cap"] * kept[:, None], self.sources.capacity), whole)

    def supply(self, kept: Floats, input_price: Floats) -> Supply:
        values = self.values
        prices = self.costs() * input_price[:, None] + self.charges()
        return Supply(
            volumes=np.minimum(self.rights(kept), values.get("source_supply", np.inf)),
            prices=self.sources.ranked(prices) if self.sources else prices,
            most=np.minimum(values["allotment"] * kept, values["water_supply"]),
            tier_starts=values["tier_start"] * self.irrigable_area[:, None],
            tier_charges=values["tier_charge"].copy(),
        )

    def draws(self, supply: Supply, use: Floats) -> Floats:
        return supply.draws(use, self.sources.blur) if self.sources else use[:, None]

    def withdrawals(self, planned: Floats, use: Floats) -> Floats:
        """By lot, the year's `use`: split as the river says that it was, or else as planned."""
        if self.sources is None:
            return use[:, None]
        drawn = planned * self.values["source_use_ratio"]
        drawn = np.where(drawn.any(axis=1, keepdims=True), drawn, planned)
        return drawn * (use / np.maximum(drawn.sum(axis=1), 1e-100))[:, None]

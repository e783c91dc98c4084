"""What each agent can do with a hectare: grow a crop, water it less or not at all, or leave it idle."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_micro.farms.data import Farms
from coupler_micro.farms.options import FarmOptions
from coupler_micro.solver.workspace import Flags, Floats, Integers

IDLE = 0  # every agent's first activity
# Against the farm's mean revenue: the least that stands for an activity's revenue in its stiffness.
_LEAST_REVENUE = 0.01


def list_variants(farms: Farms, options: FarmOptions) -> pd.DataFrame:
    """The model's crops: those of the data, then their deficit variants, with shares of water and yield."""
    crops = farms.crops
    rows = [(crop, position, 1.0, 1.0) for position, crop in enumerate(crops.index)]
    for position, (crop, loss) in enumerate(crops["deficit_loss"].items()):
        if crops.at[crop, "irrigated"] and not np.isnan(loss):
            rows += [
                (
                    f"{crop}_water_{100 * level:g}",
                    position,
                    level,
                    1 - loss * (1 - level) ** options.deficit_exponent,
                )
                for level in sorted(set(options.deficit_levels), reverse=True)
            ]
    if options.deficit_levels and len(rows) == len(crops):
        raise InputError(
            "deficit_levels: no irrigated crop has a deficit_loss. "
            "Give it in the crops table or as an option."
        )
    return pd.DataFrame(rows, columns=["crop", "parent", "water", "yield"])


@dataclass(frozen=True)
class Activities:
    """Arrays by agent and activity, padded with zeros. Budgets are per hectare, areas are shares of land.

    An `unwatered` activity is an irrigated crop that stays in the ground, at its cost and with no harvest.
    """

    sizes: Integers
    crop: Integers  # among the variants
    parent: Integers  # among the crops of the data
    planted: Flags
    unwatered: Flags
    original: Flags  # as in the data
    observed: Floats
    revenue: Floats
    cost: Floats
    subsidy: Floats
    water: Floats
    labour: Floats
    hired_labour: Floats
    cost_to_income: Floats
    covariance: Floats
    mean_revenue: Floats  # by agent, the scale of its money
    parent_revenue: Floats
    parent_share: Floats  # observed, or for a new crop half its limit
    water_cost: Floats  # by agent, of the last m3 observed

    @property
    def margin(self) -> Floats:
        """Of one more hectare, at the benchmark."""
        return self.revenue + self.subsidy - self.cost - self.water * self.water_cost[:, None]

    def of_parent(self, values: Floats) -> Floats:
        """Gives each activity the sum of the values of its crop's activities."""
        same_crop = (self.parent[:, :, None] == self.parent[:, None, :]) & self.planted[:, None, :]
        return (same_crop * values[:, None, :]).sum(axis=2) * self.planted

    def stiffness(self, slope: Floats | float = 1.0) -> Floats:
        """The matrix of a quadratic cost of leaving the observed plan, in units of `mean_revenue`.

        Doubling a crop, variants included, raises its marginal cost by `slope` times its revenue.
        Each variant bears the same again on its own area, which makes the matrix positive definite.
        """
        own = slope * self.parent_revenue / self.mean_revenue[:, None] / self.parent_share
        harvested = self.planted & ~self.unwatered
        together = (
            (self.parent[:, :, None] == self.parent[:, None, :])
            & harvested[:, :, None]
            & harvested[:, None, :]
        )
        matrix = together * own[:, :, None]
        diagonal = np.arange(own.shape[1])
        matrix[:, diagonal, diagonal] += own * ~self.original
        return matrix


def list_activities(farms: Farms, variants: pd.DataFrame, may_go_dry: Flags, shrinkage: float) -> Activities:
    """`may_go_dry` marks, by agent and crop, those that get an unwatered activity."""
    count = len(farms.crops)
    # The candidates are idle land, every variant, and every crop unwatered.
    crops = np.concatenate([[0], np.arange(len(variants)), np.arange(count)])
    parents = np.concatenate([[0], variants["parent"], np.arange(count)])
    water, harvest = (np.concatenate([[0], variants[name], np.zeros(count)]) for name in ("water", "yield"))
    watered = farms.known & (farms.water > 0)
    open_to = np.hstack(
        [
            np.ones((len(watered), 1), bool),
            farms.known,
            watered[:, variants["parent"][count:]],
            watered & may_go_dry,
        ]
    )
    sizes = open_to.sum(axis=1)
    candidate = np.argsort(~open_to, axis=1, kind="stable")[:, : sizes.max()]
    candidate = np.where(np.take_along_axis(open_to, candidate, axis=1), candidate, IDLE)
    planted, unwatered, parent = candidate != IDLE, candidate > len(variants), parents[candidate]

    def of_parent(values: Floats) -> Floats:
        return np.where(planted, np.take_along_axis(values, parent, axis=1), 0.0)

    land = farms.land[:, None]
    share = of_parent(farms.area / land)
    original = planted & (candidate <= count)
    mean_revenue = (farms.area * np.maximum(farms.revenue, 0)).sum(axis=1) / farms.land
    for agent in farms.agents.index[mean_revenue == 0][:1]:
        raise InputError(f"activities: agent '{agent}' earns no revenue. Give its prices and yields.")
    revenue, cost = of_parent(farms.revenue) * harvest[candidate], of_parent(farms.cost)
    subsidy = of_parent(farms.subsidy)
    # Leaving a crop unwatered must not look like a way to avoid risk or to lower the cost ratio.
    exposure = np.where(unwatered, 1.0, harvest[candidate])
    least = _LEAST_REVENUE * mean_revenue[:, None]
    deviations = np.take_along_axis(farms.deviations, parent[:, :, None], axis=1) * exposure[:, :, None]
    same_crop = parent[:, :, None] == parent[:, None, :]
    return Activities(
        sizes=sizes,
        crop=crops[candidate],
        parent=parent,
        planted=planted,
        unwatered=unwatered,
        original=original,
        observed=share * original,
        revenue=revenue,
        cost=cost,
        subsidy=subsidy,
        water=of_parent(farms.water) * water[candidate],
        labour=of_parent(farms.labour),
        hired_labour=of_parent(farms.hired_labour),
        cost_to_income=cost / np.maximum(of_parent(farms.revenue) * exposure + subsidy, least),
        covariance=deviations @ deviations.transpose(0, 2, 1) * np.where(same_crop, 1.0, 1 - shrinkage),
        mean_revenue=mean_revenue,
        parent_revenue=np.maximum(of_parent(farms.revenue), least),
        parent_share=np.where(
            planted, np.where(share > 0, share, of_parent(np.minimum(farms.max_area / land, 1)) / 2), 1.0
        ),
        water_cost=farms.water_cost,
    )

"""Single numbers that the results hold for any farm model with the variables that they take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from coupler.model.variables import Output
from coupler.roles.effects import Floats

# The results fix what these mean, so a model's own variable of the same name takes a prefix.
RESERVED = frozenset({"water_charge", "price_ratio", "yield_ratio", "land_ratio", "land_coverage"})


class Reading(Protocol):
    """A variable in its role's unit and order of dimensions."""

    benchmark: Floats

    def get(self) -> Floats: ...


@dataclass(frozen=True)
class Summary:
    variable: Output
    role: str
    reads: tuple[str, ...]
    compute: Callable[..., Floats]


def _mean_charge(charge: Reading, use: Reading) -> Floats:
    charges, weights = charge.get(), use.benchmark if use.benchmark.any() else None
    # Averaging the excess keeps a uniform charge exact.
    return np.asarray(charges.min() + np.average(charges - charges.min(), weights=weights))


def _index(valued: Reading, area: Reading, base_revenue: Reading) -> Floats:
    at_benchmark = (area.get() * base_revenue.benchmark).sum()
    return np.asarray(valued.get().sum() / at_benchmark if at_benchmark else 1.0)


SUMMARIES = (
    Summary(
        Output("water_charge", "{currency} m-3", (), "Water charge, weighted by benchmark use"),
        "micro",
        ("water_charge", "water_use"),
        _mean_charge,
    ),
    Summary(
        Output("price_index", "1", (), "Crops at current prices and yields, over the same at benchmark ones"),
        "micro",
        ("crop_revenue", "crop_area", "base_revenue"),
        _index,
    ),
    Summary(
        Output("yield_index", "1", (), "Crops at current yields, over the same at benchmark ones"),
        "micro",
        ("crop_output", "crop_area", "base_revenue"),
        _index,
    ),
)

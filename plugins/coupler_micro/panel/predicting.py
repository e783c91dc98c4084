"""What a calibrated farm model, and each naive rule, says of another year."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from coupler_micro.farms.model import FarmModel
from coupler_micro.panel.data import Choices, Conditions
from coupler_micro.solver.workspace import Flags, Floats

NO_CHANGE = "No change"
_NO_LIMIT = 1e15  # m3


def predict(model: FarmModel[Any], crops: pd.Index, year: Conditions, given_water: Flags) -> Choices:
    """`year` has one row for each of the model's agents. The result is over `crops`.

    Given its water, an agent has that much at no price. Given the price, it has as much as it likes.
    """
    values, farms = model.values, model.problem.farms
    parent = model.problem.variants["parent"].to_numpy()
    crop = crops.get_indexer(farms.crops.index)
    usual = np.divide(
        farms.revenue, farms.tonnes, out=np.full_like(farms.revenue, np.nan), where=farms.revenue > 0
    )
    values["price_shock"][:] = np.nan_to_num(year.crop_price[:, crop] / usual, nan=1.0)[:, parent]
    values["price_shock"] **= model.options.price_foresight
    values["allotment"][:] = np.where(given_water, year.water_use, _NO_LIMIT)
    if "source_cap" in values:
        values["source_cap"][:] = _NO_LIMIT
    if "water_price" in values:
        values["water_price"][:] = np.where(given_water, 0.0, np.nan_to_num(year.water_price))
    if "rain" in values:
        values["rain"][:] = np.where(np.isnan(year.rain), farms.rain, year.rain)
    state = model.save_state()
    model.update()
    model.restore_state(state)
    to_crops = np.eye(len(crops))[crop[parent]]
    return Choices(values["watered_area"] @ to_crops, values["irrigation"] @ to_crops)


def naive_rules(base: Choices, permanent: Flags, water_use: Floats | None) -> dict[str, Choices]:
    """`base` is by agent and crop, and `water_use` by agent and year. The results are by all three."""
    area, water = base.area[:, None], base.water[:, None]
    rules = {NO_CHANGE: Choices(area, water)}
    if water_use is None:
        return rules

    def scale(available: Floats, among: Flags) -> Floats:
        used = (water * among).sum(axis=2)
        return (available / np.where(used > 0, used, np.inf))[:, :, None] * among

    spared = np.minimum(water_use, (water * permanent).sum(axis=2))
    factors = {"Every crop cut in proportion": scale(water_use, np.ones_like(permanent))}
    if permanent.any():
        factors["Annual crops cut in proportion"] = scale(spared, permanent) + scale(
            water_use - spared, ~permanent
        )
    return rules | {name: Choices(area * factor, water * factor) for name, factor in factors.items()}


def error(predicted: Floats, observed: Floats, axis: int | tuple[int, ...] | None = None) -> Floats:
    """The sum of the absolute misses over that of the observations, in %."""
    total = observed.sum(axis=axis)
    return 100 * np.abs(predicted - observed).sum(axis=axis) / np.where(total > 0, total, np.nan)

"""Farms with losses, ties, tiny plots and one crop must solve like any other."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from coupler_micro.ces.model import Ces
from coupler_micro.pmp.model import Pmp

COLUMNS = [
    "agent",
    "crop",
    "year",
    "area",
    "price",
    "yield",
    "cost",
    "water",
    "labour",
    "hired_labour",
    "subsidy",
]


def odd_farms(rng):
    """The tables, and options that suit them."""
    crops, years = rng.integers(1, 9), rng.choice([1, 2, 5])
    irrigated, rows = rng.random(crops) < 0.6, []
    for agent in range(8):
        size = 10 ** rng.uniform(-1, 5)
        for crop in range(crops):
            if rng.random() < 0.3:
                continue
            revenue = 10 ** rng.uniform(2, 4.5)
            cost, area = revenue * rng.choice([0, 0.3, 0.7, 1, 1.3]), size * rng.choice([1e-5, 0.1, 1, 1])
            water, hours = irrigated[crop] * rng.choice([0, 3000, 9000, 9000]), rng.choice([0, 10, 100])
            for year in range(years):
                price, hired = revenue * rng.choice([1, 1, 0.7, 1.2]), hours * rng.choice([0, 1])
                budget = price, 1, cost, water, hours, hired, rng.choice([0, 0, 50])
                rows.append((f"a{agent}", f"c{crop}", year, area, *budget))
    traits = {"permanent": rng.random(crops) < 0.3, "max_expansion": rng.choice([0, 0.5, np.nan], crops)}
    tables = {
        "activities": pd.DataFrame(rows, columns=COLUMNS),
        "crops": pd.DataFrame({"crop": [f"c{crop}" for crop in range(crops)], **traits}),
    }
    options = {}
    if rng.random() < 0.4 and tables["activities"]["water"].any():
        options = {"deficit_levels": [0.8, 0.5], "deficit_loss": rng.choice([0, 0.5, 1])}
    return {name: table.to_csv(index=False) for name, table in tables.items()}, options


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 2**32 - 1))
@example(seed=10)  # deep losses
@example(seed=54)  # an attribute with almost no range
@example(seed=145678)  # slivers, whose rounding looks like a change
@example(seed=204)  # ties that rounding cannot tell apart
def test_any_farm_calibrates_and_meets_any_shock(folder, model_type, seed):
    rng = np.random.default_rng(seed)
    tables, options = odd_farms(rng)
    model = model_type.create(data=folder(**tables), **options)
    values = model.values
    if model_type in (Pmp, Ces):
        assert values["calibration_error"].max() < 1e-6
    for turn in range(4):
        values["water_charge"][:] = rng.choice([0, 0.1, 5])
        values["water_supply"][:] = values["allotment"] * rng.choice([0, 0.5, 1, 2])
        values["price_shock"][:] = rng.choice([0, 0.5, 1, 3], values["price_shock"].shape)
        values["buyback_share"][:] = rng.choice([0, 0.5, 1])
        values["sell_limit"][:] = np.random.default_rng([seed, turn]).choice([0, 0.3, 1])
        model.update()
        assert (values["water_use"] <= values["water_available"] + 1e-6).all()
        land = values["crop_area"].sum(axis=1) + values["idle_area"]
        assert land == pytest.approx(values["observed_area"].sum(axis=1), rel=1e-7)
        assert np.max(values.get("margin_given_up", 0)) <= 0.1

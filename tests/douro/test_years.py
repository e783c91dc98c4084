"""The Douro study over years."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coupler
from coupler.study.bundled import find_study

pytestmark = pytest.mark.long

NO_RIVER = {"models.hydro": None}


@pytest.fixture(scope="module")
def dynamic():
    return coupler.run("douro-dynamic")


def test_every_year_converges_and_closes_its_water_balance(dynamic):
    assert dynamic.converged.sum() == 3 * 12
    assert abs(dynamic.water_balance_error).max() < 1e-6
    assert (dynamic.water_use <= dynamic.water_available * (1 + 1e-6) + 1e-6).all()
    np.testing.assert_allclose(dynamic.water_charge.sel(scenario="rising"), np.arange(12).clip(max=10) / 100)


def test_the_baseline_meets_its_gdp_path(dynamic):
    paths = pd.read_csv(find_study("douro").parent / "paths.csv").pivot(index="year", columns="region")["gdp"]
    growth = (paths.loc[2030] / paths.loc[2017]).loc[dynamic.region.values].to_numpy() ** (1 / 13)
    gdp = dynamic.gdp.sel(scenario="baseline").values
    np.testing.assert_allclose(gdp / gdp[0], growth ** np.arange(12)[:, None], rtol=1e-6)


def test_a_scenario_that_changes_nothing_is_the_baseline_although_the_weather_moves_productivity():
    results = coupler.run(
        "douro-dynamic", {"coupling.years": 3, "scenarios": {"same": {"micro.water_charge": 0}}}
    )
    assert abs(results.trend_productivity - 1).max() > 1e-4
    land = results.crop_area.sum("crop")[0]
    assert (abs(results.crop_area.diff("scenario")) / land).max() < 1e-6
    assert abs(results.social_cost).max() < 1e-9 * results.gdp.sel(region="castilla_y_leon").max()


def test_capital_accumulates_once_a_year_however_many_passes_it_takes(dynamic):
    capital, investment = dynamic.capital_stock.values, dynamic.investment.values
    depreciation = 1 - (capital[:, 1:] - investment[:, :-1]) / capital[:, :-1]
    assert len(np.unique(dynamic.iterations)) > 2
    assert ((depreciation > 0.01) & (depreciation < 0.1)).all()
    np.testing.assert_allclose(
        depreciation, np.broadcast_to(depreciation[0, 0], depreciation.shape), rtol=1e-9
    )


@pytest.mark.parametrize(
    ("protocols", "own"),
    [
        (["accounts"], ["input_price_ratio", "social_cost"]),
        (["land_use", "price", "yield"], ["yield_ratio", "land_ratio"]),
    ],
)
def test_with_no_trends_and_fixed_capital_every_year_is_the_static_one(protocols, own):
    same = NO_RIVER | {"scenarios": {"charged": {"micro.water_charge": 0.1}}, "coupling.yields": True}
    same |= {"models.macro.paths": None, "models.macro.fixed_capital": True, "coupling.years": 4}
    same |= {"coupling.protocols": protocols}
    years, static = (
        coupler.run("douro-dynamic", same | {"coupling.design": d}) for d in ("dynamic", "static")
    )
    assert years.sizes["year"] == 4
    for name in ("price_ratio", *own, "gdp", "profit", "water_saved"):
        np.testing.assert_allclose(
            years[name],
            static[name].values.repeat(4, axis=1),
            rtol=1e-6,
            atol=1e-3 * (name in ("water_saved", "social_cost")),
        )


def test_a_killed_and_resumed_run_equals_an_unbroken_one(tmp_path):
    shorter = {"coupling.years": 4, "scenarios.rising": None}
    line = [sys.executable, "-m", "coupler", "run", "douro-dynamic", "--out", tmp_path]
    line += ["--set=coupling.years=4", "--set=scenarios.rising=null"]
    with subprocess.Popen(line) as first:
        while first.poll() is None and not list(tmp_path.glob(".checkpoints/*/1-1.npz")):
            time.sleep(0.02)
        first.kill()
    assert not (tmp_path / "results.nc").exists()
    assert "years resumed" in subprocess.run(line, capture_output=True, text=True, check=True).stdout
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "results.nc"), coupler.run("douro-dynamic", shorter))

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import coupler
from toys import ALLOTMENT, AREA, REVENUE, write_study

pytestmark = pytest.mark.usefixtures("toy_plugin")

CHARGE = {"charged": {"micro.water_charge": "100 EUR/dam3"}}
DRY = {"dry": {"hydro.inflow": "300000 m3"}}


def cereal_price(area_at, flexibility=0.5):
    """The toy market's equilibrium by bisection. The agents hold 140 of the region's 280 ha."""
    return brentq(
        lambda price: (1 + 0.5 * (area_at(price) / 140 - 1)) ** -flexibility - price, 0.5, 2, xtol=1e-14
    )


def charged_area(price):
    return price * (80 * np.exp(-0.5) + 60)


def last(results):
    return results.isel(scenario=-1, year=-1)


@pytest.mark.parametrize("method", ["plain", "relaxed", "aitken", "anderson"])
def test_each_method_reaches_the_known_equilibrium(tmp_path, method):
    results = coupler.run(write_study(tmp_path, scenarios=CHARGE), {"coupling.method": method})
    price = cereal_price(charged_area)
    np.testing.assert_allclose(last(results).price_ratio, [price, 1, 1], atol=1e-7)
    np.testing.assert_allclose(last(results).land_ratio, [price**-2, 1, 1], atol=1e-6)
    np.testing.assert_allclose(results.land_coverage, [0.5, 0.25, 0])
    np.testing.assert_array_equal(results.crop_area.sel(scenario="baseline", year=0), AREA)
    assert (results.residual <= 1e-5).all()
    assert list(results.water_charge.values.ravel()) == pytest.approx([0, 0.1])


def test_anderson_converges_where_plain_iteration_cannot(tmp_path):
    study, stiff = write_study(tmp_path, scenarios=CHARGE), {"models.macro.flexibility": 6}
    assert last(coupler.run(study, stiff)).price_ratio[0] == pytest.approx(
        cereal_price(charged_area, 6), abs=1e-7
    )
    with pytest.raises(coupler.SolveError, match=r"scenario 'charged'.*(cycle|diverges)") as raised:
        coupler.run(study, stiff | {"coupling.method": "plain"})
    kept = raised.value.results
    assert list(kept.converged.values.ravel()) == [True, False]
    assert last(kept).crop_area.isnull().all()
    assert last(kept).residual > 1


@pytest.mark.parametrize("start", ["policy", "climate", "macro"])
def test_both_loops_hold_at_once_in_a_drought(tmp_path, start):
    results = last(coupler.run(write_study(tmp_path, scenarios=DRY), {"coupling.start": start}))
    # The upper agent takes its half, 30 ha of maize; the lower one wants less than the other half.
    price = cereal_price(lambda price: 30 + 20 * price + 60 * price)
    np.testing.assert_allclose(results.water_use, [150_000, 100_000 * price], rtol=1e-7)
    np.testing.assert_allclose(results.water_available, [150_000, 150_000], rtol=1e-7)
    assert results.taken == pytest.approx(results.water_use.sum() / 1e6), (
        "storage advances once, not each pass"
    )
    assert start == "climate" or results.outer_iterations > 1


def test_herus_split_agents_by_area_and_conserve_it(tmp_path):
    results = last(coupler.run(write_study(tmp_path)))
    np.testing.assert_allclose(results.planted, [1.0, 0.25, 0.75])


def test_many_to_many_correspondences(tmp_path):
    (tmp_path / "crops.csv").write_text(
        "crop,category,weight\nwheat,wheat,1\nmaize,cereals,3\nmaize,rice,1\nbarley,cereals,1\n"
    )
    (tmp_path / "agents.csv").write_text("agent,region,weight\nupper,home,1\nlower,home,1\nlower,abroad,1\n")
    tables = {"crop_category": "crops.csv", "agent_region": "agents.csv"}
    study = write_study(tmp_path, scenarios=CHARGE, correspondences=tables, coupling={"design": "uncoupled"})
    results = last(coupler.run(study))
    rice_lost = 0.25 * np.array([60 + 10, 10]) * (1 - np.exp(-0.5))
    expected = (1 - rice_lost / [50, 900]) ** -0.5
    np.testing.assert_allclose(results.macro_price_ratio.sel(category="rice"), expected)
    assert (results.price_ratio == 1).all(), "uncoupled farms see no prices"


def test_revenue_weighted_land_sees_the_loss_of_a_rich_crop(tmp_path):
    study = write_study(
        tmp_path, scenarios=CHARGE, coupling={"design": "uncoupled", "land_weights": "revenue"}
    )
    expected = 1 - 0.5 * 80 * (1 - np.exp(-0.5)) * 2000 / (80 * 2000 + 60 * 500)
    assert last(coupler.run(study)).land_ratio[0] == pytest.approx(expected)


def test_capital_advances_once_a_year_and_reaches_the_farms(tmp_path):
    study = write_study(
        tmp_path, scenarios=CHARGE, coupling={"design": "dynamic", "years": 4, "first_year": 2020}
    )
    results = coupler.run(study, {"models.macro.growth": 0.1}).sel(scenario="charged")
    assert results.iterations[0] > 2
    np.testing.assert_allclose(results.capital, 1.1 ** np.arange(4))
    np.testing.assert_allclose(results.yield_index, 1.1 ** np.arange(4))
    valued = (results.crop_area * REVENUE).sum(["agent", "crop"])
    np.testing.assert_allclose(results.price_index, results.crop_revenue.sum(["agent", "crop"]) / valued)


def test_myopic_farms_act_on_last_years_prices(tmp_path):
    study = write_study(tmp_path, scenarios=CHARGE, coupling={"design": "myopic", "years": 5})
    results = coupler.run(study).sel(scenario="charged")
    prices = [1.0]
    for _ in range(4):
        prices.append((1 + 0.5 * (charged_area(prices[-1]) / 140 - 1)) ** -0.5)
    np.testing.assert_allclose(results.price_ratio.sel(category="cereals"), prices)
    assert (results.iterations == 1).all()


def test_settings_take_units_selections_and_paths(tmp_path):
    settings = {
        "micro.water_charge": [
            {"path": {2020: 0, 2022: 20}, "unit": "EUR/dam3"},
            {"plus": "0.5 EUR/m3", "where": {"agent": "lower"}},
        ],
        "micro.allotment": {"times": "50 %"},
    }
    coupling = {"design": "dynamic", "years": 4, "first_year": 2020}
    held = {"micro.allotment": {"times": 0.8}}
    results = coupler.run(
        write_study(tmp_path, ["micro"], inputs=held, scenarios={"x": settings}, coupling=coupling)
    )
    charges = results.micro_water_charge.sel(scenario="x")
    np.testing.assert_allclose(charges, np.add.outer([0, 0.01, 0.02, 0.02], [0, 0.5]))
    np.testing.assert_allclose(results.water_allotment.isel(year=0), np.outer([0.8, 0.4], ALLOTMENT))
    saved = results.water_use.sum("agent").sel(scenario="baseline") - results.water_use.sum("agent").sel(
        scenario="x"
    )
    np.testing.assert_allclose(results.water_saved.sel(scenario="x"), saved)


def test_a_sweep_starts_with_the_baseline_and_its_order_changes_nothing(tmp_path):
    study = write_study(tmp_path, sweep={"micro.water_charge": {"from": 0, "to": 0.3, "step": 0.1}})
    rising = coupler.run(study)
    falling = coupler.run(study, {"sweep.micro.water_charge.from": 0.3, "sweep.micro.water_charge.to": 0})
    assert list(rising.scenario) == ["baseline", "water_charge=0.1", "water_charge=0.2", "water_charge=0.3"]
    xr.testing.assert_allclose(rising.crop_area, falling.crop_area.sel(scenario=rising.scenario), rtol=1e-7)

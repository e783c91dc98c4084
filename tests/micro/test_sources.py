"""Several sources of water, tiers and charges by the hectare."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import coupler
from accounts.vale import write_study
from coupler import InputError
from coupler_micro.farms.supply import Supply, bill
from coupler_micro.lp.model import Lp
from coupler_micro.pmp.model import Pmp

RIVER, RESERVOIR, AQUIFER = range(3)
# The farm's crops take 230,000 m3.
SOURCES = "source,allotment,capacity,cost,lift_cost\nriver,200000,,0.01,\naquifer,300000,150000,0.05,0.001\n"


def run(model, **inputs):
    for name, value in inputs.items():
        model.values[name][...] = value
    model.update()
    return {name: values[0].copy() for name, values in model.values.items()}


def test_the_benchmark_is_the_datas_and_takes_the_cheapest_water_first(folder):
    plain = run(Pmp.create(data=folder()))
    found = run(Pmp.create(data=folder(sources=SOURCES)))
    for name in ("crop_area", "profit", "crop_cost", "farm_surplus"):
        np.testing.assert_allclose(found[name], plain[name], rtol=1e-8)
    np.testing.assert_allclose(found["source_withdrawal"], [200_000, 0, 30_000], atol=0.01)
    np.testing.assert_allclose(found["source_allotment"], [200_000, 0, 150_000])
    assert found["water_shadow_price"] == pytest.approx(0.04)
    assert "source_withdrawal" not in plain


@pytest.mark.parametrize("shock", [{"source_charge": [0.08, 0, 0]}, {"source_supply": [50_000, 0, np.inf]}])
def test_a_charge_or_a_drought_on_the_river_pushes_farms_to_their_wells(folder, model_type, shock):
    model = model_type.create(data=folder(sources=SOURCES.replace("200000", "500000")))
    before, after = run(model), run(model, **shock)
    assert (
        before["source_withdrawal"][AQUIFER] == 0 < 100_000 < after["source_withdrawal"][AQUIFER] <= 150_000
    )
    assert after["source_withdrawal"].sum() == pytest.approx(after["water_use"])
    assert after["charge_revenue"] == pytest.approx(after["source_withdrawal"] @ after["source_charge"])
    deeper = run(model, pumping_lift=400)
    assert deeper["source_withdrawal"][AQUIFER] < after["source_withdrawal"][AQUIFER]
    assert deeper["source_spending"][AQUIFER] == pytest.approx(0.45 * deeper["source_withdrawal"][AQUIFER])


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32 - 1))
def test_steps_cost_what_a_linear_programme_finds(seed):
    rng = np.random.default_rng(seed)
    volumes, prices, starts, charges = (rng.choice([0.0, 1, 2, 3.5], (1, size)) for size in (3, 3, 2, 2))
    supply = Supply(volumes, prices, rng.choice([1.5, 4, 99], 1), starts, charges)
    use = supply.available * rng.random()
    beyond = supply.tier_bill(use)[0]
    least = linprog(prices[0], A_eq=np.ones((1, 3)), b_eq=use, bounds=[(0, each) for each in volumes[0]]).fun
    assert supply.steps()[0][0, -1] == supply.available[0]
    assert bill(*supply.steps(), use)[0] == pytest.approx(least + beyond)
    assert supply.draws(use, np.array([1e-3]))[0] @ prices[0] == pytest.approx(least)


@pytest.mark.parametrize("charge", [0.0, 0.03, 0.12, 0.3])
def test_lp_earns_the_optimum_of_a_programme_with_a_variable_for_each_source(folder, charge):
    model = Lp.create(data=folder(sources=SOURCES), margin_tolerance=1e-5)
    found = run(model, source_charge=[charge, 0, 0], tier_start=3000, tier_charge=0.07, area_charge=60)
    # Almond, barley, maize and wheat; the river, the aquifer and the use beyond 150,000 m3; dry almond.
    water, in_budget = np.array([3000, 0, 5000, 0]), 3500 / 230_000
    margin = np.array([1500, 200, 900, 300]) + in_budget * water - 60 * (water > 0)
    best = linprog(
        [*-margin, 0.01 + charge, 0.05, 0.07],
        A_ub=[[1, 1, 1, 1, 0, 0, 0], [1, 0, 1, 0, 0, 0, 0], [*water, -1, -1, 0], [0, 0, 0, 0, 1, 1, -1]],
        b_ub=[100, 50, 0, 150_000],
        bounds=[(9, 11), (0, 60), (0, 80), (0, 40), (0, 200_000), (0, 150_000), (0, None)],
    )
    assert found["profit"] == pytest.approx(-best.fun, rel=2e-5)


def test_a_tier_is_a_flat_charge_with_a_lump_sum_for_a_farm_beyond_its_start(folder):
    model = Pmp.create(data=folder(), tiers=2)
    flat = run(model, water_charge=0.05)
    tiered = run(model, water_charge=0, tier_start=[1000, 2000], tier_charge=[0.02, 0.03])
    np.testing.assert_allclose(tiered["crop_area"], flat["crop_area"], atol=1e-7)
    assert tiered["profit"] - flat["profit"] == pytest.approx(50 * (1000 * 0.02 + 2000 * 0.03))
    assert run(model, tier_start=4000, tier_charge=5)["water_use"] == pytest.approx(200_000)


def test_the_switch_between_sources_is_continuous(folder):
    model = Pmp.create(data=folder(sources=SOURCES))
    pumped = [
        run(model, pumping_lift=lift)["source_withdrawal"][AQUIFER] for lift in np.linspace(-42, -38, 41)
    ]
    assert pumped[0] == pytest.approx(150_000) and pumped[-1] < 60_000
    assert np.abs(np.diff(pumped)).max() < 15_000


def test_after_planting_the_sources_are_those_that_the_river_names(folder):
    model = Pmp.create(data=folder(sources=SOURCES))
    run(model, source_charge=[0.001, 0, 0])
    found = run(model, planted=1, water_use_ratio=130 / 230, source_use_ratio=[0.5, 1, 1])
    np.testing.assert_allclose(found["source_withdrawal"], [100_000, 0, 30_000], atol=0.01)
    assert found["charge_revenue"] == pytest.approx(100)


def test_a_charge_that_moves_farms_to_their_wells_costs_society_the_pumping(tmp_path):
    sources = "source,allotment [hm3],cost [EUR/m3]\nriver,300,0.02\naquifer,50,0.03\n"
    scenarios = {"charge": {"micro.source_charge": {"value": 0.015, "where": {"source": "river"}}}}
    study = write_study(tmp_path, size=1000.0, tables={"sources": sources}, scenarios=scenarios)
    found = coupler.run(study).sel(scenario="charge").squeeze()
    river, _, aquifer = found["source_withdrawal"].values
    assert aquifer == pytest.approx(50e6)
    assert found["cost_to_purse"] == pytest.approx(-0.015 * river)
    triangle = 0.015 * (200e6 - river - aquifer) / 2
    assert found["social_cost"] == pytest.approx(0.01 * aquifer + triangle, rel=5e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("source\nwell\n", "'well' is not known"),
        ("agent,source\nbob,river\n", "'bob' is not known"),
        ("source,allotment\nriver,1000\n", "at most 1,000 m3, but its observed crops take 230,000"),
        ("source,cost\nriver,40\n", "Check the unit"),
    ],
)
def test_faults_in_the_sources_are_named(folder, table, message):
    with pytest.raises(InputError, match=f"sources.csv.*{message}"):
        Pmp.create(data=folder(sources=table))

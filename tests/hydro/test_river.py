"""Routing, reservoirs and the sharing of water."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from coupler_hydro.basin.seasons import irrigation_calendar
from coupler_hydro.river.intakes import WORKS, Intakes
from coupler_hydro.river.routing import LONGEST_LAG, lag, linear_store, unit_hydrograph
from hydro.small_basin import MODELS, outputs, plant, rows, tables, write

DAYS = 10


def operate(runoff, river=0.0, reservoir=0.0, aquifer=0.0, *, stores=(0.0, 0.0), pet=0.0, **given):
    """Steady demands by source, from an aquifer that does not drain."""
    works = np.zeros(1, WORKS)
    for name, value in given.items():
        works[name] = value
    nothing, steady = np.zeros(DAYS), np.ones(DAYS)
    intakes = Intakes(works, runoff * steady, nothing, nothing, pet * steady, steady / DAYS, 1e15, 0, stores)
    return intakes.operate(np.outer([river, reservoir, aquifer], steady))


@pytest.mark.parametrize("making_good", [False, True])
def test_a_pace_scales_the_demand_and_the_unmet_share_leaves_out_the_warm_up(making_good):
    random, works = np.random.default_rng(1), np.zeros(1, WORKS)
    works["capacity"], works["local_share"] = 3.0, 0.3
    series, demand, pace = random.random((5, 60)), random.random((3, 60)), np.array([1.5, 1.0, 2.0])
    intakes = Intakes(works, *series, 20.0, 15, None)
    paced = intakes.operate(demand, pace, making_good=making_good)
    scaled = intakes.operate(demand * pace[:, None], making_good=making_good)
    assert paced.served == pytest.approx(scaled.served, abs=1e-12)
    met = np.average(paced.served[:, 15:], axis=1, weights=demand[:, 15:])
    assert met.min() < 0.5
    assert paced.unmet == pytest.approx(1 - met, abs=1e-12)


def test_channels_in_series_spread_a_pulse_as_a_negative_binomial():
    flow = np.eye(400)[0]
    for _ in range(3):
        flow, *_ = linear_store(flow, 2.5, 0.0, 0)
    assert flow == pytest.approx(stats.nbinom.pmf(np.arange(400), 3, 1 / 3.5), abs=1e-14)
    assert flow @ np.arange(400) == pytest.approx(3 * 2.5)


@given(st.floats(0.5, LONGEST_LAG / 2), st.integers(0, 5))
def test_the_unit_hydrograph_passes_all_water_across_two_runs(peak, warm_up):
    shares, inflow = unit_hydrograph(peak), np.arange(1.0, 31)
    early, gain, waiting = lag(inflow[:5], shares, np.zeros(LONGEST_LAG), warm_up)
    late, *_ = lag(inflow[5:], shares, waiting, 0)
    assert shares.min() >= 0
    assert shares.sum() == pytest.approx(1)
    assert np.concatenate((early, late)) == pytest.approx(np.convolve(inflow, shares)[:30])
    assert gain == pytest.approx((inflow[:5] - early)[warm_up:].sum())


@pytest.mark.parametrize("season", [(100, 250), (300, 80), (59, 59), (1, 365)])
def test_a_calendar_spends_one_year_of_water_in_leap_years_too(season):
    dates = pd.date_range("2003-01-01", "2004-12-31")
    shares = pd.Series(irrigation_calendar(dates, *season), dates)
    assert shares.groupby(dates.year).sum().tolist() == pytest.approx([1, 1])
    assert (shares["2003"] > 0).sum() == (season[1] - season[0]) % 365 + 1


def test_irrigators_leave_the_environmental_flow_and_the_reserve():
    operation = operate(100, river=90, environmental_flow=30, downstream_reserve=25 * DAYS)
    assert operation.outflow == pytest.approx(55)
    assert operation.served[0] == pytest.approx(0.5)
    assert not operate(20, river=90, environmental_flow=30).served[0].any()


def test_a_reservoir_fills_and_then_spills():
    operation = operate(100, capacity=450, local_share=1, release=10)
    assert operation.outflow == pytest.approx([10] * 5 + [100] * 5)
    assert operation.reservoir == 450


def test_a_reservoir_serves_the_river_first_and_stops_at_dead_storage():
    works = {"capacity": 500, "dead_storage": 100, "environmental_flow": 20}
    operation = operate(0, river=5, reservoir=80, stores=(0.0, 450.0), **works)
    assert operation.outflow == pytest.approx([20] * 4 + [0] * 6)
    assert 80 * operation.served[1] == pytest.approx([80, 80, 80, 30] + [0] * 6)
    assert not operation.served[0].any()


def test_a_reservoir_evaporates_from_a_surface_that_shrinks_with_it():
    operation = operate(0, stores=(0.0, 1e6), pet=5, capacity=1e6, surface_per_m3=20 / 1e6)
    assert operation.reservoir == pytest.approx(1e6 * (1 - 0.005 * 200_000 / 1e6) ** DAYS)


def test_wells_stop_when_the_aquifer_is_empty():
    assert operate(0, aquifer=40, stores=(100.0, 0.0)).served[2] == pytest.approx([1, 1, 0.5] + [0] * 7)


@pytest.fixture(scope="module", params=[(name, dynamic) for name in MODELS for dynamic in (False, True)])
def started(request, basin_folder):
    model = MODELS[request.param[0]].create(data=basin_folder, dynamic=request.param[1])
    return model, model.save_state()


@pytest.mark.parametrize(
    ("maize", "rain", "taken"), [(1, 0.5, 1), (0, 0.4, 1), (0.6, 0.8, 1), (0.8, 0.7, 0.6)]
)
def test_a_plan_within_the_supply_is_delivered(started, maize, rain, taken):
    model, state = started
    plant(model, (0, maize, 1 - maize), depth=20_000, allotment=1).values["precipitation_factor"][...] = rain
    full, values = model.values["irrigation"].copy(), model.values
    owner = [model.labels["agent"].index(agent) for agent in model.coordinates["heru_agent"][1]]
    # The supply downstream settles a pass after the plans upstream.
    for _ in range(3):
        model.restore_state(state)
        found, planned = outputs(model), values["irrigation"].sum()
        reliability = found["water_supply"] / values["water_allotment"]
        values["irrigation"][...] = full * taken * reliability[owner, None]
    assert reliability.min() < 0.9
    assert 0.999 * planned < found["withdrawal"].sum() <= planned * (1 + 1e-12)


def test_without_a_plan_the_supply_is_that_of_the_worst_served_crop(create):
    model, supplies = create(), []
    for shares in ((0, 1, 0), (0, 0, 1), (1, 0, 0)):
        plant(model, shares).values["water_allotment"][...] = 2e7
        supplies.append(outputs(model)["water_supply"][model.labels["agent"].index("stream")])
    maize, wheat, unplanned = supplies
    assert maize < 0.8 * wheat
    assert unplanned == pytest.approx(maize, rel=0.1)


def test_a_plan_beyond_the_supply_shows_as_a_shortfall(create):
    model = plant(create(), depth=30_000, allotment=1)
    found = outputs(model)
    assert found["irrigation_shortfall"].sum() > 1e6
    assert found["withdrawal"].sum() == pytest.approx(found["water_supply"].sum())
    assert (found["withdrawal"] + found["irrigation_shortfall"]).sum() == pytest.approx(
        model.values["irrigation"].sum()
    )


def test_supply_falls_with_use_upstream_but_not_with_an_agents_own_restraint(create):
    model = plant(create(), depth=8000)
    ditch, owners = model.labels["agent"].index("ditch"), model.coordinates["heru_agent"][1]
    model.values["water_allotment"][ditch] *= 3
    before = outputs(model)["water_supply"][ditch]
    assert before < model.values["water_allotment"][ditch]
    model.values["irrigation"][owners == "ditch"] *= 0.1
    assert outputs(model)["water_supply"][ditch] == pytest.approx(before)
    model.values["irrigation"][owners == "stream"] = 0
    assert outputs(model)["water_supply"][ditch] > 1.001 * before


def test_losses_evaporate_run_off_and_seep_in_their_shares(create, tmp_path):
    shares = rows("parameter value", ("loss_evaporation", 0.25), ("loss_runoff", 0.6))
    model = plant(
        create(
            data=write(tmp_path, parameters=shares, reservoirs=tables()["reservoirs"].assign(surface_area=0))
        ),
        depth=0,
    )
    dry = outputs(model)
    plant(model, depth=500).values["irrigation_efficiency"][...] = 0
    wet, millimetre = outputs(model), 1000 * model.coordinates["subbasin_area"][1]
    for name, share in (("evapotranspiration", 0.25), ("surface_runoff", 0.45), ("percolation", 0.3)):
        assert (wet[name] - dry[name]) * millimetre == pytest.approx(share * wet["withdrawal"])
    assert wet["return_flow"] == pytest.approx(0.75 * wet["withdrawal"], rel=0.02)


def test_higher_efficiency_returns_less_of_the_same_withdrawal(create):
    model = plant(create(), depth=1500)
    before = outputs(model)
    model.values["irrigation_efficiency"][...] = 0.95
    after = outputs(model)
    assert (after["return_flow"] < before["return_flow"]).all()
    assert (after["evapotranspiration"] > before["evapotranspiration"]).all()
    assert (after["streamflow"] < before["streamflow"]).all()

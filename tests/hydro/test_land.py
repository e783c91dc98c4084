"""The land phases against published figures and closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from coupler_hydro.bucket.kernel import _tanh
from coupler_hydro.land.rainfed import Period
from coupler_hydro.swat_like.blocks import STATE
from coupler_hydro.swat_like.kernel import _exp
from hydro.small_basin import MODELS, plot

INCH = 25.4
EVERGREEN = {"min_leaf_area": 3, "max_leaf_area": 3, "canopy_storage": 0}


def run_from(simulation, parameters=None, days=None, **stores):
    """From empty stores but those named. Gives the totals in mm, the flow in mm/d and the cell's state."""
    state = simulation.run(parameters, period=Period(0, 1)).state[0]
    for array in (state.snow, state.cells, state.stores, state.waiting):
        array[...] = 0
    for name, depth in stores.items():
        if simulation.land.name == "bucket":
            state.cells[0, ("soil", "runoff").index(name)] = depth
        else:
            state.cells[0, STATE.fields[name][1] // 8] = depth
    result = simulation.run(parameters, period=days and Period(0, days), state=[state])
    totals = {name: volume / 1000 for name, volume in result.outcomes[0].totals.items()}
    return totals, result.flow[0] * 86.4, result.state[0]


def storm_runoff(number, rain, soil_water):
    cover, soil = {"curve_number_b": number}, {"conductivity": 500, "bulk_density": 1.0}
    simulation = plot("swat_like", 1, cover=cover, soil=soil, precipitation=rain)
    return run_from(simulation, soil=soil_water)[0]["surface_runoff"]


def scs_runoff(number, rain):
    retention = 25400 / number - 254
    return (rain - 0.2 * retention) ** 2 / (rain + 0.8 * retention)


@pytest.mark.parametrize("number", [70, 80])
def test_the_curve_number_runs_from_dry_at_wilting_point_to_wet_at_field_capacity(number):
    # The customary numbers for dry and wet ground.
    dry, wet = {70: (51, 85), 80: (63, 91)}[number]
    for soil_water, published in ((0, dry), (150, wet)):
        runoff = storm_runoff(number, 100, soil_water)
        assert scs_runoff(published - 1, 100) < runoff < scs_runoff(published + 1, 100)


def test_runoff_follows_the_table_of_tr_55():
    """Table 2-1 (USDA 1986) in inches, at the soil water where one storm gives the tabled runoff."""
    average = brentq(lambda water: storm_runoff(75, 6 * INCH, water) - 3.28 * INCH, 0, 150, xtol=0.01)
    found = [storm_runoff(75, rain * INCH, average) / INCH for rain in (1, 2, 3, 4, 5, 8, 12)]
    assert found == pytest.approx([0.03, 0.38, 0.96, 1.67, 2.45, 5.04, 8.76], abs=0.01)


def test_water_above_field_capacity_percolates_in_its_travel_time():
    # Porosity less wilting point less available water, over 1,000 mm.
    drainable = 1000 * (1 - 1.4 / 2.65 - 0.4 * 0.2 * 1.4 - 0.15)
    simulation = plot("swat_like", 3, soil={"conductivity": 2}, hru={"slope": 0})
    totals, *_ = run_from(simulation, soil=150 + 40)
    assert totals["percolation"] == pytest.approx(40 * (1 - np.exp(-72 / (drainable / 2))))
    assert totals["lateral_flow"] == 0


def test_lateral_flow_is_the_kinematic_wave():
    drainable_porosity = 1 - 1.4 / 2.65 - 0.4 * 0.2 * 1.4 - 0.15
    simulation = plot("swat_like", 1, soil={"conductivity": 0.01}, hru={"slope": 0.2, "slope_length": 30})
    expected = 0.024 * 2 * 40 * 0.01 * 0.2 / (drainable_porosity * 30)
    assert run_from(simulation, soil=190)[0]["lateral_flow"] == pytest.approx(expected, rel=1e-3)


def test_an_impermeable_soil_fills_and_then_sheds_all_rain():
    simulation = plot("swat_like", 100, soil={"conductivity": 0}, precipitation=20)
    totals, *_ = run_from(simulation)
    assert totals["surface_runoff"] == pytest.approx(2000 - 1000 * (1 - 1.4 / 2.65 - 0.4 * 0.2 * 1.4))


def test_baseflow_recedes_exponentially_to_its_threshold():
    parameters = {"baseflow_days": 25.0, "baseflow_threshold": 10.0, "lag": 0.5}
    _, flow, _ = run_from(plot("swat_like", 60), parameters, shallow=110)
    assert flow == pytest.approx(-np.diff(100 * np.exp(-np.arange(61) / 25)))


def test_the_shallow_aquifer_meets_a_share_of_the_demand_that_dry_soil_leaves():
    parameters = {"revap_coefficient": 0.1, "baseflow_threshold": 200.0}
    totals, *_ = run_from(plot("swat_like", 10, pet=4), parameters, shallow=100)
    assert (totals["groundwater_et"], totals["evapotranspiration"]) == pytest.approx((4, 0))


def test_roots_meet_the_demand_until_a_quarter_of_the_water_is_left():
    simulation = plot("swat_like", 40, cover=EVERGREEN, pet=3.75)
    assert run_from(simulation, days=30, soil=150)[0]["evapotranspiration"] == pytest.approx(112.5)
    assert run_from(simulation, soil=150)[0]["evapotranspiration"] == pytest.approx(150 - 37.5 * 0.9**10)


def test_crops_mature_by_heat_units_and_grow_less_under_stress():
    cover = {"max_leaf_area": 4, "min_leaf_area": 0.5, "base_temperature": 8, "heat_units": 1200}
    simulation = plot("swat_like", 61, cover=cover, pet=1)
    wet, dry = (run_from(simulation, soil=water)[2].cells.view(STATE)[0, 0] for water in (150, 10))
    assert wet["maturity"] == dry["maturity"] == pytest.approx(60 * 12 / 1200)
    assert wet["growth"] == pytest.approx(1)
    assert 0 < dry["growth"] < 0.5


@pytest.mark.parametrize(("rain", "demand"), [(60, 0), (0, 25)])
def test_the_bucket_soil_integrates_its_differential_equation(rain, demand):
    capacity = 150

    def rate(_, soil):
        filling = soil / capacity
        return rain * (1 - filling**2) - demand * filling * (2 - filling)

    wetted = solve_ivp(rate, (0, 1), [90], rtol=1e-11, atol=1e-11).y[0, -1]
    drained = solve_ivp(lambda _, s: -(s**5) / (4 * (2.25 * capacity) ** 4), (0, 1), [wetted], rtol=1e-11)
    simulation = plot("bucket", 1, cover=EVERGREEN, precipitation=rain, pet=demand)
    state = run_from(simulation, {"soil_factor": 1.0, "drainage_scale": 2.25}, soil=90)[2]
    assert state.cells[0, 0] == pytest.approx(drained.y[0, -1], rel=1e-7)


def test_the_bucket_runoff_store_recedes_by_its_fifth_power():
    _, flow, _ = run_from(plot("bucket", 50), {"runoff_capacity": 80.0, "lag": 0.5}, runoff=70)
    assert flow == pytest.approx(-np.diff((70.0**-4 + np.arange(51) / 80.0**4) ** -0.25))


@pytest.mark.parametrize("plugin", MODELS)
def test_snow_lies_until_it_melts_by_degree_days(plugin):
    weather = {"precipitation": [30] * 10 + [0] * 10, "temperature": [-8] * 10 + [5] * 10}
    simulation, parameters = plot(plugin, 20, **weather), {"melt_factor": 3.0, "pack_inertia": 0.0}
    _, flow, frozen = run_from(simulation, parameters, days=10)
    assert frozen.snow[0, 0] == pytest.approx(300)
    assert not flow.any()
    assert run_from(simulation, parameters)[2].snow[0, 0] == pytest.approx(300 - 10 * 5 * 3)


def test_high_bands_catch_more_and_keep_it_as_snow():
    simulation = plot("bucket", 1, hru={"relief": 4000}, precipitation=10, temperature=2)
    totals, _, state = run_from(simulation, {"precipitation_gradient": 0.5, "pack_inertia": 0.0})
    catch = np.exp(0.5 * np.array([-1.6, -0.8, 0, 0.8, 1.6]))
    assert totals["precipitation"] == pytest.approx(10)
    assert state.snow[0, 0, [0, 1, 3, 4]] == pytest.approx([0, 0, *(10 * catch / catch.mean())[3:]])


@pytest.mark.parametrize("plugin", MODELS)
def test_steady_weather_gives_a_flow_of_rain_less_demand(plugin):
    _, flow, _ = run_from(plot(plugin, 2000, cover=EVERGREEN, precipitation=5, pet=2), {"aquifer_days": 20.0})
    assert flow[-1] == pytest.approx(3, rel=1e-6)


@pytest.mark.parametrize("wetness", [0, 0.5, 0.8])
def test_rain_bypasses_the_soil_by_the_square_of_its_wetness(wetness):
    # The soil holds 150 mm, so nothing drains through it.
    simulation = plot("swat_like", 1, cover=EVERGREEN, precipitation=25)
    totals, *_ = run_from(simulation, {"bypass_share": 0.6}, soil=150 * wetness)
    assert totals["percolation"] == pytest.approx(0.6 * wetness**2 * (25 - totals["surface_runoff"]))
    assert totals["balance_error"] == pytest.approx(0, abs=1e-9)


def test_the_kernels_own_functions_are_right_to_rounding():
    powers = np.concatenate((np.linspace(-700, 700, 2001), np.linspace(-1, 1, 2001)))
    np.testing.assert_allclose([_exp.py_func(each) for each in powers], np.exp(powers), rtol=1e-15)
    ratios = np.concatenate(([0], np.geomspace(1e-12, 1e6, 2001), np.linspace(0, 25, 2001)))
    np.testing.assert_allclose([_tanh.py_func(each) for each in ratios], np.tanh(ratios), rtol=2e-15)

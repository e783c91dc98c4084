"""Water is conserved, by a balance drawn up here from the weather given and the stores left."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coupler_hydro.basin.in_memory import build_basin
from coupler_hydro.land.cells import Farming
from coupler_hydro.land.rainfed import Period
from coupler_hydro.simulation import Simulation
from coupler_hydro.weather.series import Weather
from hydro.managed_basin import every_feature
from hydro.small_basin import DATES, MODELS, draw_weather, outputs, plant, tables

TOLERANCE = 1e-6  # mm
YEAR = 365
BASIN = {name: table for name, table in tables().items() if name not in ("stations", "weather")}

cases = given(
    seed=st.integers(0, 2**32),
    wetness=st.sampled_from([0.0, 0.05]) | st.floats(0.2, 6),
    warmth=st.floats(-15, 28),
    depth=st.just(0.0) | st.floats(100, 30_000),
)


def random_simulation(plugin, rng, wetness, warmth, **managed):
    hrus, soils = BASIN["hrus"], BASIN["soils"]
    changed = {
        "hrus": hrus.assign(area=hrus["area"] * rng.uniform(1, 3, 5), elevation=rng.uniform(0, 2500, 5)),
        "soils": soils.assign(
            available_water=rng.uniform(0.005, 0.5, 3), conductivity=rng.choice([0, 0.1, 10, 500], 3)
        ),
    }
    weather = Weather.of(DATES[: 3 * YEAR], **draw_weather(rng, (3, 3 * YEAR), wetness, warmth))
    simulation = Simulation(build_basin(**BASIN | changed | managed), weather, MODELS[plugin].land)
    values = {
        each.name: rng.choice([each.low, each.default, each.high, *rng.uniform(each.low, each.high, 3)], 3)
        for each in simulation.parameters
    }
    return simulation, values


def random_farming(basin, rng, depth, allotted=1e7):
    shares = rng.dirichlet(np.ones(4), len(basin.herus))[:, :3] * (rng.random((len(basin.herus), 3)) < 0.7)
    area = shares * basin.herus["area"].to_numpy()[:, None]
    water = area * basin.crops["irrigated"].to_numpy() * rng.uniform(0, depth, area.shape)
    agents = len(basin.agents)
    return Farming(area, water, rng.uniform(0, allotted, agents), rng.choice([0, 0.4, 0.75, 1], agents))


def fallen(simulation, values, days, factor):
    """m3 in each sub-basin. The weather holds at its mean elevation."""
    hrus, subbasins = simulation.basin.hrus, simulation.basin.subbasins
    inside = hrus["subbasin"].to_numpy()
    rise = (hrus["elevation"].to_numpy() - subbasins["elevation"].to_numpy()[inside]) / 1000
    dates, rain = simulation.weather.dates[days], simulation.weather.series["precipitation"][inside, days]
    day = dates.day_of_year.to_numpy() - (dates.is_leap_year & (dates.day_of_year > 59))
    gradient, swing, scale = (
        values[name][inside, None]
        for name in ("precipitation_gradient", "gradient_seasonality", "precipitation_scale")
    )
    catch = scale * np.exp(gradient * (1 + swing * np.cos(2 * np.pi * (day - 15) / 365)) * rise[:, None])
    return 10 * factor * np.bincount(inside, hrus["area"] * (catch * rain).sum(axis=1))


def stored(simulation, result):
    """m3 in each sub-basin. Irrigated land is taken out of its cell and counted by itself."""
    layout, stores, volumes = simulation.cells, simulation.land.water_stores, []
    for index, state in enumerate(result.state):
        cell = layout.field_cell[layout.fields_in[index]] - layout.cells_in[index].start
        rainfed = state.cell_area - np.bincount(cell, state.field_area, len(state.cell_area))
        assert rainfed.min() > -1e-9
        assert min(state.cells[:, :stores].min(), state.snow[:, 0].min(), state.stores[1]) > -1e-9
        assert state.stores[0] > -1e-9 or simulation.managed
        land = (
            (rainfed[:, None] * state.cells[:, :stores]).sum()
            + (state.field_area[:, None] * state.fields[:, :stores]).sum()
            + (layout.zone_area[layout.zones_in[index]] * state.snow[:, 0].mean(axis=1)).sum()
        )
        volumes.append(10 * land + state.stores.sum() + state.waiting.sum())
    return np.array(volumes)


def kept(simulation, result, rain, warm_up=0):
    """What came in less what went out, in m3."""
    leaving = result.flow[:, warm_up:].sum(axis=1) * 86_400
    below = simulation.basin.subbasins["downstream"].to_numpy()
    arriving = np.bincount(below[below >= 0], leaving[below >= 0], len(below))
    evaporated = result.total("evapotranspiration") + result.total("groundwater_et")
    return rain + arriving + result.total("exchange") - evaporated - leaving


def assert_closes(simulation, gap):
    assert np.abs(gap / (10 * simulation.basin.subbasins["area"].to_numpy())).max() < TOLERANCE


@pytest.mark.parametrize("plugin", MODELS)
@settings(max_examples=30)
@cases
def test_every_year_closes_while_crops_and_climate_change(plugin, seed, wetness, warmth, depth):
    rng = np.random.default_rng(seed)
    simulation, values = random_simulation(plugin, rng, wetness, warmth)
    before = simulation.run(values, random_farming(simulation.basin, rng, depth), period=Period(0, YEAR))
    for period in (Period(YEAR, 2 * YEAR), Period(2 * YEAR, 3 * YEAR)):
        factor, farming = rng.uniform(0, 2, 3), random_farming(simulation.basin, rng, depth)
        climate = {"precipitation_factor": factor, "temperature_change": rng.uniform(-5, 5, 3)}
        after = simulation.run(values, farming, period=period, state=before.state, **climate)
        gain = stored(simulation, after) - stored(simulation, before)
        assert_closes(
            simulation, kept(simulation, after, fallen(simulation, values, period.days, factor)) - gain
        )
        assert_closes(simulation, after.total("storage_change") - gain)
        assert after.flow.min() >= 0
        assert ((after.supply >= 0) & (after.supply <= farming.allotment)).all()
        before = after


@pytest.mark.parametrize("plugin", MODELS)
@settings(max_examples=20)
@cases
def test_the_years_after_a_warm_up_close(plugin, seed, wetness, warmth, depth):
    rng = np.random.default_rng(seed)
    simulation, values = random_simulation(plugin, rng, wetness, warmth)
    whole, rain = Period(0, 3 * YEAR, YEAR), fallen(simulation, values, slice(YEAR, None), 1.0)
    cold = simulation.run(values, random_farming(simulation.basin, rng, depth), period=whole)
    assert_closes(simulation, kept(simulation, cold, rain, YEAR) - cold.total("storage_change"))

    # Without allotments nobody catches up, so a shorter run shows the stores at the end of the warm-up.
    farming = random_farming(simulation.basin, rng, depth, allotted=0)
    opening, closing = (
        simulation.run(values, farming, period=period, state=cold.state)
        for period in (Period(0, YEAR), whole)
    )
    gain = stored(simulation, closing) - stored(simulation, opening)
    assert_closes(simulation, kept(simulation, closing, rain, YEAR) - gain)
    assert_closes(simulation, closing.total("storage_change") - gain)


def moved(result):
    """m3 that the works of `every_feature` bring to east, north and plain, for each m3 that they deliver."""
    effects = {
        "city": (0, 0, -0.2),
        "village": (-1, 0, 0.5),
        "mill": (1 / 0.85 - 0.1, -1 / 0.85, 0),
        "east_river": (1 / 0.85, -1 / 0.85, 0),
        "port": (0, 0, 0.6),
        "tunnel": (1, -1, 0),
        "export": (0, 0, -1),
        "import": (0, 1, 0),
    }
    run = result.allocation
    delivered = (run.demand * run.flows.served)[run.counted].sum(axis=0)
    return delivered @ [effects.get(user.name, (0, 0, 0)) for user in run.network.management.users]


@pytest.mark.parametrize("plugin", MODELS)
@settings(max_examples=12)
@cases
def test_a_managed_river_closes_with_every_feature_on(plugin, seed, wetness, warmth, depth):
    rng = np.random.default_rng(seed)
    simulation, values = random_simulation(plugin, rng, wetness, warmth, **every_feature())
    farming = random_farming(simulation.basin, rng, depth)
    before = simulation.run(values, farming, period=Period(0, 2 * YEAR, YEAR))
    rain = fallen(simulation, values, slice(YEAR, 2 * YEAR), 1.0)
    gain = kept(simulation, before, rain, YEAR) + moved(before)
    assert_closes(simulation, gain - before.total("storage_change"))

    period, farming = Period(2 * YEAR, 3 * YEAR), random_farming(simulation.basin, rng, depth)
    policy = {"priority": rng.integers(1, 7, len(simulation.basin.management.users)).astype(float)}
    after = simulation.run(values, farming, period=period, state=before.state, policy=policy)
    gain = kept(simulation, after, fallen(simulation, values, period.days, 1.0)) + moved(after)
    assert_closes(simulation, gain - stored(simulation, after) + stored(simulation, before))
    for result in (before, after):
        assert_closes(simulation, result.total("balance_error"))
        assert result.flow.min() >= 0
        assert ((result.supply >= 0) & (result.supply <= result.farming.allotment)).all()
        held = np.array([each.storage for each in result.outcomes]) / 1e6
        assert ((held >= -1e-9) & (np.add((2, 8, 1), 1e-9) >= held.T).T).all()


@pytest.mark.parametrize(("dynamic", "days", "years"), [(False, 730, 2), (True, 365, 1)])
def test_the_outputs_close_in_their_own_units(create, dynamic, days, years):
    model = plant(create(dynamic=dynamic))
    found, area = outputs(model), model.coordinates["subbasin_area"][1]
    assert model.labels["subbasin"] == ("east", "north", "plain")
    leaving = found["streamflow"] * 86_400 * days / years / 1000
    river = (np.array([0, 0, leaving[:2].sum()]) - leaving) / area
    evaporated = found["evapotranspiration"] + found["groundwater_et"]
    gap = (
        found["precipitation"] + found["groundwater_exchange"] + river - evaporated - found["storage_change"]
    )
    assert np.abs(gap).max() < TOLERANCE
    assert np.abs(found["water_balance_error"]).max() < TOLERANCE
    assert found["withdrawal"].min() > 0


def test_the_reported_error_shows_a_leak(create, monkeypatch):
    from coupler_hydro.river import subbasin

    def leaking(*arguments, store=subbasin.linear_store, **options):
        outflow, gain, held = store(*arguments, **options)
        return 0.999 * outflow, gain, held

    monkeypatch.setattr(subbasin, "linear_store", leaking)
    assert outputs(create())["water_balance_error"].min() > 0.01


@pytest.mark.parametrize("plugin", MODELS)
def test_a_managed_river_gives_the_same_flow_from_land_that_it_has_already_run(plugin):
    rng = np.random.default_rng(1)
    simulation, _ = random_simulation(plugin, rng, 3, 10, **every_feature())
    farming = random_farming(simulation.basin, rng, 300)
    first = simulation.run(None, farming, catching_up=False)
    again = simulation.run(None, farming, catching_up=False, known=dict(enumerate(first.outcomes)))
    np.testing.assert_allclose(again.flow, first.flow, rtol=1e-6, atol=1e-9)

"""Someone else's model as the land, against that model run by hand and the conservation of water."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import coupler
from coupler import InputError, SolveError
from coupler.paths import PathContext, mirrored
from coupler.testing import check_model
from coupler_hydro.runoff.model import Runoff
from hydro import guests, small_basin
from hydro.small_basin import DATES, assert_same, outputs, plant, rows

HECTARES = np.array([9000, 5000, 6500])
WEATHER = small_basin.draw_weather(3) | {"pet": 2.5 - 2 * np.cos(np.arange(len(DATES)) / 58.1)}
LAND = {
    "bmi": "hydro.guests:Tank",
    "own_process": False,
    "inputs": {"precipitation": "rain", "pet": "pet", "temperature": "air"},
    "outputs": {"runoff": "quick", "recharge": "slow", "evapotranspiration": "lost"},
}


@pytest.fixture(scope="module")
def basin(tmp_path_factory):
    """With one station, and no change with height, so that every sub-basin has its weather."""
    return small_basin.write(
        tmp_path_factory.mktemp("runoff") / "basin",
        stations=small_basin.tables()["stations"][:1],
        weather=pd.DataFrame({"date": DATES, **WEATHER}),
        parameters=rows("parameter value", ("temperature_lapse", 0), ("precipitation_gradient", 0)),
    )


def start(basin, options=None, **land):
    return Runoff.create(data=basin, land=LAND | land, **{"warm_up_years": 1} | (options or {}))


def by_hand(spells, rate=0.1):
    """Each spell's mm shed and evaporated. A spell is a year of the weather, and a factor on its rain."""
    tank, found = guests.Tank(rate), np.zeros((len(spells), 2))
    tank.initialize()
    for totals, (year, factor) in zip(found, spells, strict=True):
        for day in np.flatnonzero(DATES.year == year):
            air = (WEATHER["tmin"][day] + WEATHER["tmax"][day]) / 2
            tank.values |= {
                "rain": factor * WEATHER["precipitation"][day],
                "pet": WEATHER["pet"][day],
                "air": air,
            }
            tank.update()
            totals += tank.values["quick"] + tank.values["slow"], tank.values["lost"]
    return found


def mean_by_hand(factor=1.0, rate=0.1):
    return by_hand([(year, factor) for year in range(2003, 2007)], rate)[1:].mean(axis=0)


def in_order(model, name):
    return pd.Series(model.values[name], model.labels["subbasin"])[["north", "east", "plain"]].to_numpy()


def test_each_sub_basin_has_its_own_parameters_and_climate(basin, tmp_path):
    rows("subbasin k", ("plain", 0.3), ("north", 0.02), ("east", 0.1)).to_csv(tmp_path / "k.csv", index=False)
    model = start(basin, table=tmp_path / "k.csv", arguments={"rate": "{k}"})
    model.values["precipitation_factor"][model.labels["subbasin"].index("east")] = 0.5
    model.update()
    expected = np.array([mean_by_hand(1, 0.02), mean_by_hand(0.5, 0.1), mean_by_hand(1, 0.3)])
    np.testing.assert_allclose(in_order(model, "natural_yield"), 10 * HECTARES * expected[:, 0], rtol=1e-12)
    assert model.values["green_water"] == pytest.approx(10 * HECTARES @ expected[:, 1], rel=1e-12)


def test_the_runoff_reaches_the_outlet_on_its_own_day(tmp_path, basin):
    """East has no dam, no time of travel and nothing upstream."""
    parameters = rows("parameter value", ("temperature_lapse", 0.0), ("precipitation_gradient", 0))
    parameters = parameters.assign(subbasin="")
    parameters.loc[2] = ("recharge_share", 0.2, "plain")
    parameters.to_csv(tmp_path / "parameters.csv", index=False)
    model = start(basin, {"parameters": tmp_path / "parameters.csv"}, outputs={"runoff": ["quick", "slow"]})
    model.update()
    found = model.values["monthly_streamflow"][:, :, model.labels["subbasin"].index("east")]
    seconds = 86_400 * pd.date_range("2004", periods=36, freq="MS").days_in_month.to_numpy().reshape(3, 12)
    expected = by_hand([(year, 1) for year in range(2003, 2007)])[1:, 0]
    np.testing.assert_allclose((found * seconds).sum(axis=1), 50_000 * expected, rtol=1e-12)
    np.testing.assert_allclose(in_order(model, "percolation"), [0, 0, 0.2 * expected.mean()], rtol=1e-12)
    assert any("names no evapotranspiration" in note for note in model.notes)


@pytest.mark.parametrize("managed", [False, True])
def test_over_years_the_model_carries_its_water_through_changing_climates(basin, managed):
    model = plant(start(basin, {"dynamic": True, "managed": managed}))
    # It settles on the whole weather and the warm-up. The fourth year of the study repeats the first.
    settling = [(year, 1) for year in (2003, 2004, 2005, 2006, 2003)]
    years = [(2004, 1), (2005, 0.4), (2006, 0.4), (2004, 1.2)]
    for (_, factor), (shed, _) in zip(years, by_hand(settling + years)[5:], strict=True):
        saved = model.save_state()
        model.values["precipitation_factor"][:] = 2
        model.update()
        model.restore_state(saved)
        model.values["precipitation_factor"][:] = factor
        plant(model, shares=(0.3, 0.4 * factor, 0.2)).update()
        np.testing.assert_allclose(in_order(model, "natural_yield"), 10 * HECTARES * shed, rtol=1e-12)
        assert np.abs(model.values["water_balance_error"]).max() < 1e-8


@pytest.mark.parametrize("managed", [False, True])
def test_what_reaches_the_crops_evaporates(basin, managed):
    model = start(basin, {"managed": managed})
    before = outputs(model)
    after = outputs(plant(model))
    extra = (
        10
        * (after["evapotranspiration"] - before["evapotranspiration"])
        @ (100 * model.coordinates["subbasin_area"][1])
    )
    withdrawn = model.values["irrigation"].sum() - after["irrigation_shortfall"].sum()
    # Of the 30% that is lost, a fifth evaporates too. The emptier dam evaporates a little less.
    assert extra == pytest.approx((0.7 + 0.3 * 0.2) * withdrawn, rel=0.02)
    assert np.abs(after["water_balance_error"]).max() < 1e-8
    np.testing.assert_allclose(after["natural_yield"], before["natural_yield"], rtol=1e-12)


@pytest.mark.parametrize(
    "arguments",
    [
        {"unit": "m", "per_mm": 1e-3, "kelvin": True},
        {"unit": "kg m-2 s-1", "per_mm": 1 / 86_400},
        {"unit": "m h-1", "per_mm": 1e-3 / 24},
    ],
)
def test_units_are_converted(basin, arguments):
    assert_same(outputs(start(basin, arguments=arguments)), outputs(start(basin)), rtol=1e-9)


def test_a_flow_is_spread_over_its_own_sub_basin(basin, tmp_path):
    per_mm = rows("subbasin", "north", "east", "plain").assign(flow=10 * HECTARES / 86_400)
    per_mm.to_csv(tmp_path / "flow.csv", index=False)
    model = start(basin, table=tmp_path / "flow.csv", arguments={"unit": "m3/s", "per_mm": "{flow}"})
    assert_same(outputs(model), outputs(start(basin)), rtol=1e-9)


def test_short_steps_share_the_day_s_rain(basin):
    rates, amounts = (start(basin, arguments={"hours": 6} | own) for own in ({}, {"unit": "mm", "per_mm": 1}))
    found = outputs(rates)
    assert_same(found, outputs(amounts), rtol=1e-9)
    np.testing.assert_allclose(found["natural_yield"], outputs(start(basin))["natural_yield"], rtol=0.05)
    assert any("evenly through each day" in note for note in rates.notes)


def reading(folder, start="{first_day}"):
    for name in ("north", "east", "plain"):
        text = f'{{"rate": 0.1, "start": "{start}", "forcing": "{{weather.csv}}", "río": "{{subbasin}}"}}'
        (folder / f"{name}.json").write_text(text, encoding="utf-8")
    return {"bmi": "hydro.guests:Reader", "config": folder / "{subbasin}.json", "inputs": {}}


def test_a_model_that_reads_files_gets_the_scenario_s_climate(basin, tmp_path):
    models = start(basin, **reading(tmp_path)), start(basin)
    for model in models:
        model.values["precipitation_factor"][:], model.values["temperature_change"][:] = 0.7, 3
    assert_same(*(outputs(plant(model)) for model in models), rtol=1e-9)
    assert sorted(path.stem for path in models[0]._record if path.suffix == ".json") == [
        "east",
        "north",
        "plain",
    ]
    assert all(path.exists() for path in models[0]._record)


@pytest.mark.long
def test_static_memory_is_found_and_kept_apart(basin, tmp_path):
    rows("subbasin k", ("plain", 0.3), ("north", 0.02), ("east", 0.1)).to_csv(tmp_path / "k.csv", index=False)
    own = {"table": tmp_path / "k.csv", "arguments": {"rate": "{k}"}}
    model = start(basin, bmi="hydro.guests:Static", own_process=None, **own)
    assert_same(outputs(model), outputs(start(basin, **own)), rtol=1e-12)
    assert any("a process of its own" in note for note in model.notes)


@pytest.mark.parametrize(
    ("land", "message"),
    [
        ({"inputs": {"pet": "pet"}}, "no rain would reach the model"),
        ({"bmi": "hydro.guests:Deaf"}, "leave the model's runoff as it was"),
        ({"bmi": "hydro.guests:Random"}, "Give the model a 'seed'"),
        ({"bmi": "hydro.guests:Short"}, "time ends after 400 steps, but 1,461 are needed"),
        ({"outputs": {"runoff": "quick"}}, "nothing recharges the aquifer of 'plain'"),
        ({"outputs": {"runoff": "quik", "recharge": "slow"}}, "no variable 'quik'. Did you mean 'quick'"),
        ({"outputs": {"runoff": "slow", "recharge": "slow"}}, "'slow' would be counted twice"),
        ({"units": {"quick": "m/d"}}, "times as much water leaves as falls"),
        ({"units": {"quick": "W"}}, "'quick' has the unit 'W'"),
        ({"units": {"runoff": "mm"}}, "'runoff' is not among"),
        ({"arguments": {"hours": 7}}, "do not make up a day"),
        ({"arguments": {"hours": 48}}, "do not make up a day"),
        ({"arguments": {"rate": "{aera}"}}, "Did you mean 'area'"),
    ],
)
def test_what_would_give_wrong_water_is_refused(basin, land, message):
    with pytest.raises(InputError, match=message):
        start(basin, **land)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(0, 2), st.floats(-5, 5), st.floats(0, 0.5)), min_size=2, max_size=4))
def test_no_water_is_lost_in_any_run_of_climates_and_crops(basin, years):
    model = start(basin, {"dynamic": True})
    for factor, warming, maize in years:
        model.values["precipitation_factor"][:], model.values["temperature_change"][:] = factor, warming
        assert np.abs(outputs(plant(model, shares=(0.3, maize, 0.2)))["water_balance_error"]).max() < 1e-8


def test_a_worker_looks_for_each_sub_basin_s_config_among_its_copies(tmp_path):
    config, copies = tmp_path / "{subbasin}.json", tmp_path / "copies"
    assert PathContext(tmp_path, mirror=copies).resolve(Path(config.name)) == mirrored(config, copies)


def test_a_table_must_be_used_and_whole(basin, tmp_path):
    table = rows("subbasin k", ("plain", 0.3), ("north", 0.02), ("east", 0.1))
    table.to_csv(tmp_path / "k.csv", index=False)
    with pytest.raises(InputError, match=r"nothing uses k"):
        start(basin, table=tmp_path / "k.csv")
    table[:2].to_csv(tmp_path / "k.csv", index=False)
    with pytest.raises(InputError, match="east lack"):
        start(basin, table=tmp_path / "k.csv", arguments={"rate": "{k}"})


@pytest.mark.long
def test_a_c_library_that_never_resets_its_memory_serves(basin, tmp_path):
    if shutil.which("cc") is None:
        pytest.skip("needs cc")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", tmp_path / "tank.so", Path(__file__).with_name("tank.c")], check=True
    )
    rows("subbasin k", ("plain", 0.003), ("north", 0.001), ("east", 0.02)).to_csv(
        tmp_path / "k.csv", index=False
    )
    (tmp_path / "tank.txt").write_text("{k}")
    land = {
        "bmi": "tank.so",
        "import_from": tmp_path,
        "config": tmp_path / "tank.txt",
        "table": tmp_path / "k.csv",
    }
    land |= {"inputs": {"precipitation": "rain"}, "outputs": {"runoff": "flow"}, "steps_per_day": 24}
    parameters = rows("parameter value", ("recharge_share", 0.1), ("precipitation_gradient", 0))
    parameters.to_csv(tmp_path / "parameters.csv", index=False)
    model = Runoff.create(data=basin, land=land, warm_up_years=1, parameters=tmp_path / "parameters.csv")
    model.update()
    hourly = WEATHER["precipitation"].repeat(24) / 24
    expected = [lfilter([k], [1, k - 1], hourly)[365 * 24 :].sum() / 3 for k in (0.001, 0.02, 0.003)]
    np.testing.assert_allclose(in_order(model, "natural_yield"), 10 * HECTARES * expected, rtol=1e-9)
    assert any("a change of temperature does not reach it" in note for note in model.notes)


def test_a_clock_that_starts_elsewhere_in_the_file_is_refused(basin, tmp_path):
    with pytest.raises(InputError, match=r"starts on 2004-01-01.*\{first_day\}"):
        start(basin, **reading(tmp_path, "2004-01-01"))


def test_a_seed_makes_a_random_model_serve(basin):
    assert_same(*(outputs(start(basin, bmi="hydro.guests:Random", seed=1)) for _ in range(2)))


def test_a_missing_value_is_named_by_its_day(basin):
    with pytest.raises(SolveError, match=r"the runoff is nan mm on day 500 of its run, 2004-05-14"):
        start(basin, bmi="hydro.guests:Failing")


def test_a_forgotten_flow_is_noted(basin):
    assert not any("storage" in note for note in start(basin).notes)
    model = start(
        basin,
        outputs={"runoff": "quick", "recharge": "slow", "evapotranspiration": "lost"},
        units={"lost": "um/d"},
    )
    assert any("less water leaves" in note for note in model.notes)


@pytest.mark.long
def test_crops_follow_the_weather_as_on_our_own_land(basin):
    def harvest(entry):
        study = {"models": {"hydro": {"data": str(basin), "warm_up_years": 1} | entry}}
        study |= {
            "coupling": {"protocols": ["crop_water"]},
            "scenarios": {"dry": {"hydro.precipitation_factor": 0.5}},
        }
        return coupler.run(study)["irrigation_need"]

    np.testing.assert_allclose(harvest({"plugin": "runoff", "land": LAND}), harvest({"plugin": "bucket"}))


@pytest.mark.long
@pytest.mark.parametrize("dynamic", [False, True])
def test_it_conforms(basin, dynamic):
    planted = plant(start(basin)).values
    inputs = {name: planted[name] for name in ("crop_area", "irrigation", "water_allotment")}
    options = {"data": basin, "land": LAND, "dynamic": dynamic}
    check_model("runoff", options, inputs=inputs | {"precipitation_factor": np.full(3, 0.8)}, tolerance=0)

"""The Douro's basin, and the two studies in which water feeds back."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coupler
from coupler import plots
from hydro.small_basin import MODELS, outputs
from scripts.douro.basin import FITTED, build
from scripts.douro.basin_sites import FURTHER_LAND
from scripts.douro.facts import SUBBASINS
from scripts.douro.score import score

ROOT = Path(__file__).parents[2]
BASIN = ROOT / "configs" / "douro" / "basin"
UPSTREAM = ["alto_duero", "riaza_duraton", "cega_eresma_adaja", "arlanza", "carrion", "pisuerga"]
SYSTEM_OF = {part: system for system, parts in FURTHER_LAND.items() for part in parts}


@pytest.fixture(scope="module")
def drought():
    return coupler.run("douro-drought").isel(year=0)


@pytest.fixture(scope="module")
def modernisation():
    return coupler.run("douro-modernisation").isel(year=0)


@pytest.mark.long
def test_the_committed_basin_is_what_the_script_builds(tmp_path, reference_data):
    build(tmp_path, reference_data)
    tmp_path /= "basin"
    assert {*FITTED, *(path.name for path in tmp_path.iterdir())} == {path.name for path in BASIN.iterdir()}
    for built in tmp_path.glob("*.csv"):
        assert built.read_text("utf-8") == (BASIN / built.name).read_text("utf-8"), built.name
    xr.testing.assert_identical(
        xr.load_dataset(tmp_path / "weather.nc"), xr.load_dataset(BASIN / "weather.nc")
    )


def test_the_basin_has_the_areas_of_its_district_and_its_gauges():
    basin = MODELS["bucket"].create(data=BASIN).simulation.basin
    catchments = basin.subbasins["area"].to_numpy() / 100
    # The grid's blank cells along the border with Portugal take 0.2%.
    assert catchments.sum() == pytest.approx(78_888, rel=0.003)
    for index, below in enumerate(basin.subbasins["downstream"]):
        catchments[below] += catchments[index] * (below >= 0)
    gauges = pd.read_csv(BASIN / "gauges.csv", index_col="subbasin")["area [km2]"]
    errors = pd.Series(catchments, basin.subbasins.index)[gauges.index] / gauges - 1
    assert (len(errors), (errors.abs() <= 0.05).sum()) == (12, 11)
    assert {each.name for each in SUBBASINS} <= set(basin.subbasins.index)


@pytest.mark.long
@pytest.mark.parametrize("plugin", MODELS)
def test_there_is_no_shortage_at_the_benchmark_and_the_basin_takes_its_published_water(plugin):
    baseline = coupler.run("douro", {"sweep": None, "models.hydro.plugin": plugin}).squeeze()
    assert baseline["outer_iterations"] == 1
    assert baseline["water_available"].values == pytest.approx(baseline["water_allotment"].values)
    asked = baseline["user_demand"].groupby("user_kind").sum().to_series() / 1e6
    # Pérez-Blanco et al. (2022)
    assert asked[["irrigation", "other_irrigation"]].sum() == pytest.approx(3432.6, rel=2e-3)
    assert asked.drop("environment").sum() == pytest.approx(3862, rel=2e-3)


@pytest.mark.long
@pytest.mark.parametrize("plugin", MODELS)
def test_on_real_weather_it_matches_the_gauges_and_the_dams_in_years_not_fitted(
    reference_data, tmp_path, plugin
):
    scores = score(reference_data, tmp_path, plugin=plugin)
    assert scores["gauges within 10%"] >= 10
    assert scores["NSE of storage, 2002-2011, summed"] >= 0.70
    told = plots.tables(tmp_path)["storage_scores"].set_index(["Place", "Parameters"])["NSE"]
    assert told["All 12 together", "Not fitted"] == pytest.approx(scores["NSE of storage, 2002-2011, summed"])


@pytest.mark.long
def test_the_droughts_cut_the_inflow_by_a_quarter_and_a_half(drought):
    inflow = drought["blue_water"].values
    assert inflow / inflow[0] == pytest.approx([1, 0.75, 0.5], abs=0.02)
    assert (drought["water_use"].sum("agent").diff("scenario") < -1e7).all()


@pytest.mark.long
@pytest.mark.parametrize("study", ["drought", "modernisation"])
def test_water_binds_and_the_loops_converge_on_what_the_river_delivers(study, request):
    results = request.getfixturevalue(study)
    shocked = results.isel(scenario=slice(1, None))
    assert results["converged"].all()
    assert (shocked["outer_iterations"] > 1).all()
    assert (shocked["water_available"] < 0.95 * shocked["water_allotment"]).any("agent").all()
    assert (results["water_use"] <= results["water_available"] * (1 + 1e-9)).all()
    assert (results["water_use"] <= results["water_supply"] + 1e-6 * results["water_allotment"]).all()
    used = results["water_use"].groupby("agent_subbasin").sum()
    system = xr.DataArray([SYSTEM_OF.get(name, name) for name in results["subbasin"].values], dims="subbasin")
    delivered = (
        results["withdrawal"].groupby(system.rename("system")).sum().sel(system=used["agent_subbasin"])
    )
    np.testing.assert_allclose(delivered, used, rtol=1e-6)
    assert abs(results["water_balance_error"]).max() < 1e-6


@pytest.mark.long
def test_modernising_upstream_cuts_return_flows_and_the_supply_downstream(modernisation):
    above = [name for name in modernisation["subbasin"].values if SYSTEM_OF.get(name, name) in UPSTREAM]
    returned = modernisation["return_flow"].sel(subbasin=above).sum("subbasin")
    supply = modernisation["water_available"].groupby("agent_subbasin").sum()
    assert (returned.diff("scenario") < -1e7).all()
    assert (supply.sel(agent_subbasin="bajo_duero").diff("scenario") < -1e6).all()
    # Other rivers feel it only through prices, which move their crops' seasons a little.
    change = abs(supply.diff("scenario"))
    assert (
        change.sel(agent_subbasin=["esla", "tormes"]) < 0.1 * change.sel(agent_subbasin="bajo_duero")
    ).all()


def test_aemets_files_are_read_as_they_are(reference_data):
    weather = reference_data / "water" / "aemet_duero"
    model = MODELS["swat_like"].create(
        data=BASIN, weather=weather, weather_years=(1979, 2010), nearest_stations=1
    )
    assert "Gaps in the weather" in model.notes[0]
    # The Órbigo's nearest station is León, whose mean for 1981-2010 is listed as 515 mm.
    rain = model.simulation.weather.series["precipitation"][model.labels["subbasin"].index("orbigo")]
    assert rain[model.period.warm_up :].sum() / 30 == pytest.approx(515, abs=0.5)
    assert np.abs(outputs(model)["water_balance_error"]).max() < 1e-6

"""The Douro's basin, and the two studies in which water feeds back."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import coupler
from hydro.small_basin import MODELS, outputs
from scripts.douro.basin import FITTED, build

ROOT = Path(__file__).parents[2]
BASIN = ROOT / "configs" / "douro" / "basin"
UPSTREAM = ["alto_duero", "riaza_duraton", "cega_eresma_adaja", "arlanza", "carrion", "pisuerga"]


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


@pytest.mark.long
def test_the_basin_has_its_published_area_and_little_shortage_at_the_benchmark(drought):
    # The grid's blank cells along the border with Portugal take 0.2%.
    assert drought["subbasin_area"].sum() == pytest.approx(78_888, rel=0.003)
    baseline = drought.sel(scenario="baseline")
    assert baseline["water_available"].sum() > 0.97 * baseline["water_allotment"].sum()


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
    np.testing.assert_allclose(
        results["withdrawal"].sum("subbasin"), results["water_use"].sum("agent"), rtol=1e-6
    )
    assert abs(results["water_balance_error"]).max() < 1e-6


@pytest.mark.long
def test_modernising_upstream_cuts_return_flows_and_the_supply_downstream(modernisation):
    returned = modernisation["return_flow"].sel(subbasin=UPSTREAM).sum("subbasin")
    supply = modernisation["water_available"].groupby("agent_subbasin").sum()
    assert (returned.diff("scenario") < -1e7).all()
    assert (supply.sel(agent_subbasin="bajo_duero").diff("scenario") < -1e6).all()
    assert (supply.sel(agent_subbasin="esla").diff("scenario") == 0).all()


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

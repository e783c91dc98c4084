"""Other people's models, unmodified, on links written by hand."""

import json
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coupler
from coupler import InputError
from interop.pages import save
from interop.plain_models import Plain
from interop.studies import links, write, years

DAYS = pd.date_range("2003-01-01", "2005-12-31")


@pytest.fixture
def folder(tmp_path, command):
    assert command("init", tmp_path, "--from", "minimal")[0] == 0
    save("own-models.md", tmp_path, "landlab.yaml")
    return tmp_path


@pytest.fixture
def hbv_alone(folder):
    """The yearly runoff in mm of a wet 2004 and a dry 2005."""
    hbv = pytest.importorskip("HBV")
    season = -np.cos(2 * np.pi * DAYS.day_of_year.values / 365)
    rain = np.random.default_rng(0).gamma(0.3, 9, DAYS.size) * np.where(DAYS.year == 2005, 0.45, 1.1)
    series = {"pr": rain, "evspsblpot": 2 + 1.5 * season, "tas": 9 + 11 * season}
    xr.Dataset({name: ("time", each) for name, each in series.items()}, {"time": DAYS}).to_netcdf(
        folder / "forcing.nc"
    )
    files = ("precipitation_file", "potential_evaporation_file", "mean_temperature_file")
    config = {"parameters": "2,0.8,200,2,0.5,3,0.1,0.02,3", "initial_storage": "0,100,0,5,0"}
    (folder / "hbv.json").write_text(json.dumps(config | dict.fromkeys(files, "forcing.nc")))
    river = {"bmi": "HBV:HBV", "config": "hbv.json", "files": ["forcing.nc"], "spin_up": 1}
    river["variables"] = {"runoff": {"name": "Q", "over_year": "sum"}}
    link = {
        "from": "river.runoff",
        "to": "micro.water_supply",
        "factor": "40 km2",
        "correspondence": "shares.csv",
    }
    models = {"micro": {"plugin": "pmp", "data": "farms"}, "river": river}
    write(folder, "hbv.yaml", models=models, links=[link], coupling=years(2, first_year=2004))
    (folder / "shares.csv").write_text("agent,weight\ndownstream,3\nupstream,1\n")
    model, flows = hbv.HBV(), []
    with chdir(folder):
        model.initialize("hbv.json")
    for _ in DAYS:
        model.update()
        flows.append(model.get_value("Q", np.empty(1))[0])
    return pd.Series(flows, DAYS.year).groupby(level=0).sum().loc[2004:].to_numpy()


def test_hbv_supplies_the_water(folder, hbv_alone):
    results = coupler.run(folder / "hbv.yaml", {"scenarios": {"charged": {"micro.water_charge": 0.01}}})
    results = results.sel(agent=["upstream", "downstream"])
    assert results["river_runoff"].units == "mm"
    np.testing.assert_allclose(results["river_runoff"], [hbv_alone] * 2, rtol=1e-12)
    dry = hbv_alone[1] * 40_000 * np.array([0.25, 0.75])
    np.testing.assert_allclose(results["water_available"][0], [[3.9e6, 6.5e6], dry], rtol=1e-12)
    np.testing.assert_allclose(results["water_use"][0, 1], dry, rtol=1e-6)
    assert (results["profit"][0, 1] < results["profit"][0, 0]).all()


def test_hbv_is_not_run_beyond_its_forcing(folder, hbv_alone):
    with pytest.raises(InputError, match=r"year 2006.*'river': its time ends"):
        coupler.run(folder / "hbv.yaml", {"coupling.years": 3})


def test_one_of_hbv_s_parameters_is_varied_by_scenario(folder, hbv_alone):
    overrides = {
        "models.river.variables.soil": {"name": "Sumax", "over_year": "first"},
        "scenarios": {"thin": {"river.soil": "10 cm"}, "same": {"river.soil": "20 cm"}},
    }
    runoff = coupler.run(folder / "hbv.yaml", overrides)["river_runoff"]
    assert runoff.sel(scenario="thin", year=2004) > 1.05 * hbv_alone[0]
    np.testing.assert_allclose(runoff.sel(scenario="same"), hbv_alone, rtol=1e-12)


def landlab_config(folder, name, shape, fields, **component):
    pytest.importorskip("landlab")
    grid = [shape, {"xy_spacing": 1000.0}, {"fields": {"node": fields}}]
    clock = {"start": 0, "stop": 10, "step": 1, "units": "year"}
    write(folder, name, grid={"RasterModelGrid": grid}, clock=clock, **component)


def test_landlab_routes_the_water_to_the_farms(folder):
    # One row of five cells of 1 km2, which slopes to the west.
    slope = {"topographic__elevation": {"plane": [{"point": [0, 0, 0], "normal": [-0.01, 0, 1]}]}}
    landlab_config(folder, "terrain.yaml", [3, 7], slope, flow_accumulator={"runoff_rate": 2e-8})
    (folder / "nodes.csv").write_text("\n".join(["node", *map(str, range(21))]))
    (folder / "intakes.csv").write_text("node,agent\n11,upstream\n8,downstream\n")
    results = coupler.run(folder / "landlab.yaml").squeeze().sel(agent=["upstream", "downstream"])
    expected = np.array([2e6, 5e6]) * 2e-8 * 365.25 * 86_400
    # landlab adds up discharge in single precision.
    np.testing.assert_allclose(results["water_available"], expected, rtol=1e-7)
    np.testing.assert_allclose(results["water_use"], expected, rtol=1e-6)


class Filling(Plain):
    """Water fills what subsides, on top of a fixed load."""

    inputs, outputs = (("subsidence", "mm", [0.0] * 9),), (("load", "kPa", [0.0] * 9),)

    def compute(self, data):
        data["load"][:] = 1000 + 10 * data["subsidence"] / 1000


def test_a_landlab_component_closes_a_loop(tmp_path):
    load, sinking = "lithosphere__overlying_pressure_increment", "lithosphere_surface__elevation_increment"
    airy = {"method": "airy", "rho_mantle": 3000.0, "gravity": 10.0}
    landlab_config(tmp_path, "crust.yaml", [3, 3], {load: {"constant": [{"value": 0.0}]}}, flexure=airy)
    models = {
        "crust": {"bmi": "landlab.bmi.components:FlexureBMI", "config": "crust.yaml"},
        "lake": {"bmi": "interop.test_peers:Filling"},
    }
    cycle = links((f"crust.{sinking}", "lake.subsidence"), ("lake.load", f"crust.{load}"))
    results = coupler.run(write(tmp_path, models=models, links=cycle, coupling=years(2)))
    # Airy's w = load / 30 kPa/m, and load = 1000 kPa + 10 kPa/m w.
    np.testing.assert_allclose(results[f"crust_{sinking}"], 50, rtol=1e-7)

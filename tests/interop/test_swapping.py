"""The studies of docs/swapping.md, against the same models driven by hand."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coupler
from coupler_micro.pmp.model import Pmp
from interop.pages import examples, save, text_of

PAGE = "swapping.md"
AGENTS = ["upstream", "downstream"]
AGREEMENT = 1e-9


def test_the_glue_is_as_short_as_the_page_says():
    lines = {name: text.count("\n") for name, text in examples(PAGE).items()}
    found = [(lines[study], lines.get(code, 0)) for study, code in
             (("hbv.yaml", None), ("pywr.yaml", "network.py"), ("aquacrop.yaml", "maize.py"))]  # fmt: skip
    assert [tuple(map(int, each)) for each in re.findall(r"\| (\d+), (\d+) \|", text_of(PAGE))] == found
    assert all(yaml <= 15 and python <= 25 for yaml, python in found)


def hbv_by_hand(folder, weather):
    """Its fast flow, slow flow and evaporation in mm, over days."""
    import HBV

    xr.Dataset.from_dataframe(weather.rename_axis("time")).to_netcdf(file := folder / "by_hand.nc")
    config = examples(PAGE)["hbv.json"].replace("{weather.nc}", file.as_posix())
    (folder / "by_hand.json").write_text(config)
    model, found = HBV.HBV(), []
    model.initialize(folder / "by_hand.json")
    for _ in weather.index:
        model.update()
        found.append((model.Qf_dt, model.Qs_dt, model.Ei_dt + model.Ea_dt))
    for series in (model.ds_P, model.ds_EP, model.ds_Tmean):
        series.close()
    del model, series
    file.unlink()
    return pd.DataFrame(found, weather.index, ["fast", "slow", "evaporated"])


def at_the_hrus(basin, gauged, values, place, factor, warming):
    """The mean of the HRUs' weather, with Hargreaves' PET from FAO-56's equations 21 to 25 and 52."""
    hrus, dates = basin.hrus[basin.hrus["subbasin"] == place], gauged.dates
    share, height = (hrus["area"] / hrus["area"].sum()).to_numpy(), hrus["elevation"].to_numpy()
    series = {name: each[place] for name, each in gauged.series.items()}
    gauge, thermometer = (
        share @ height if given is None else given[place]
        for given in (gauged.precipitation_elevation, gauged.temperature_elevation)
    )
    winter = np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 15) / 365)
    gradient = values["precipitation_gradient"] * (1 + values["gradient_seasonality"] * winter)
    wetter = values["precipitation_scale"] * np.exp(gradient * (height[:, None] - gauge) / 1000)
    warmth = (
        series["temperature"] + warming - values["temperature_lapse"] * (height[:, None] - thermometer) / 1000
    )
    angle = 2 * np.pi * np.minimum(dates.day_of_year.to_numpy(), 365) / 365
    phi, tilt = np.radians(basin.subbasins["latitude"].iloc[place]), 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(-np.tan(phi) * np.tan(tilt))
    sun = sunset * np.sin(phi) * np.sin(tilt) + np.cos(phi) * np.cos(tilt) * np.sin(sunset)
    sun *= 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) / 2.45
    pet = 0.0023 * sun * np.sqrt(series["tmax"] - series["tmin"]) * np.maximum(warmth + 17.8, 0)
    rain = factor * (share @ wetter) * series["precipitation"]
    return pd.DataFrame({"pr": rain, "evspsblpot": share @ pet, "tas": share @ warmth}, dates)


@pytest.mark.long
def test_hbv_is_the_land_of_the_douro(tmp_path, command):
    pytest.importorskip("HBV")
    assert command("init", tmp_path, "--from", "douro")[0] == 0
    save(PAGE, tmp_path, "hbv.yaml", "hbv.json")
    with coupler.baseline_models(
        tmp_path / "hbv.yaml", ["models.hydro.plugin=swat_like", "models.hydro.land=null"]
    ) as models:
        simulation, given = models["hydro"].simulation, models["hydro"].parameter_values
    # Three years in a row that hold no leap day, of which the first two are the warm-up.
    first = next(year for year in simulation.weather.dates.year if year % 4 == 1)
    results = coupler.run(tmp_path / "hbv.yaml", {"models.hydro.weather_years": [first, first + 2]})
    assert results["converged"].all()
    defaults = {each.name: each.default for each in simulation.parameters}
    for place, (name, hectares) in enumerate(simulation.basin.subbasins["area"].items()):
        values = defaults | {key: each[place] for key, each in given.items()}
        for scenario, climate in (("baseline", (1, 0)), ("dry", (0.8, 2))):
            weather = at_the_hrus(simulation.basin, simulation.weather, values, place, *climate)
            weather = weather.loc[str(first) : str(first + 2)]
            year = hbv_by_hand(tmp_path, weather).loc[str(first + 2)].sum()
            found = results.sel(scenario=scenario, subbasin=name).squeeze()
            expected = 10 * hectares * (year["fast"] + year["slow"])
            assert found["natural_yield"].item() == pytest.approx(expected, rel=AGREEMENT)
    assert abs(results["water_balance_error"]).max() < 1e-6
    profit = results["profit"].sum("agent")
    assert profit.sel(scenario="dry") < profit.sel(scenario="baseline")
    assert (results["streamflow"].sel(scenario="dry") < results["streamflow"].sel(scenario="baseline")).all()


@pytest.fixture
def minimal(tmp_path, command):
    assert command("init", tmp_path, "--from", "minimal")[0] == 0
    save(PAGE, tmp_path, "pywr.yaml", "network.py", "network.json", "aquacrop.yaml", "maize.py")
    return tmp_path


def farms_by_hand(folder, **inputs):
    farms = Pmp.create(data=folder / "farms")
    for name, given in inputs.items():
        farms.values[name][...] = given(farms) if callable(given) else given
    farms.update()
    labelled = {
        each.name: xr.DataArray(farms.values[each.name], {dim: list(farms.labels[dim]) for dim in each.dims})
        for each in farms.variables
    }
    return xr.Dataset(labelled)


def assert_agree(found, expected):
    np.testing.assert_allclose(
        found.sel({dim: expected[dim] for dim in expected.dims}), expected, rtol=AGREEMENT, atol=1e-6
    )


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:Period.dayofyear")
def test_pywr_supplies_the_farms(minimal):
    pywr = pytest.importorskip("pywr.model")
    results = coupler.run(minimal / "pywr.yaml")
    days = pd.date_range("2004-01-01", "2006-12-31")
    shares = np.array([0, 0, 0, 1, 2, 4, 5, 4, 2, 0, 0, 0])[days.month - 1] / 18 / days.days_in_month
    order = Pmp.create(data=minimal / "farms").labels["agent"]
    for scenario, cap in (("baseline", 1), ("capped", 0.8)):
        allotted = cap * pd.Series([3.9e6, 6.5e6], AGENTS)[list(order)]
        model, flows = pywr.Model.load(json.loads(examples(PAGE)["network.json"])), []
        model.setup()
        for share in shares:
            for agent in order:
                model.nodes[agent].max_flow = share * allotted[agent]
            model.step()
            flows.append([model.nodes[agent].flow[0] for agent in order])
        supplies = pd.DataFrame(flows, days.year, order).groupby(level=0).sum()
        for year, supply in supplies.iterrows():
            expected = farms_by_hand(minimal, water_supply=supply, allotment=allotted)
            for name in ("water_available", "crop_area", "profit"):
                assert_agree(results[name].sel(scenario=scenario, year=year), expected[name])
    # The dam runs dry in the end, unless the allotments are capped.
    available = results["water_available"].sum("agent") / 10.4e6
    assert available.sel(scenario="baseline", year=2006) < 0.8 < available.sel(scenario="baseline", year=2004)


@pytest.mark.long
def test_aquacrop_gives_the_maize_its_yield(minimal):
    aquacrop = pytest.importorskip("aquacrop")
    from aquacrop.utils import get_filepath, prepare_weather

    def grown(year, depth):
        model = aquacrop.AquaCropModel(
            f"{year}/05/01",
            f"{year}/12/31",
            prepare_weather(get_filepath("champion_climate.txt")),
            aquacrop.Soil("SandyLoam"),
            aquacrop.Crop("Maize", planting_date="05/01"),
            aquacrop.InitialWaterContent(),
            aquacrop.IrrigationManagement(1, SMT=[80] * 4, AppEff=60, MaxIrrSeason=depth),
        )
        model.run_model(till_termination=True)
        return model.get_simulation_results()["Dry yield (tonne/ha)"].item()

    results = coupler.run(minimal / "aquacrop.yaml")
    # The budgets' yield in t/ha and water in mm. Maize sells at 180 EUR/t.
    budget, depths = xr.DataArray([12, 12.5], {"agent": AGENTS}), (700, 750)
    for year in (2011, 2012):
        harvest = budget.copy(data=[grown(year, depth) for depth in depths])
        for scenario, charge in (("baseline", 0), ("charged", 0.05)):
            plan, found = (
                farms_by_hand(minimal, water_charge=charge),
                results.sel(scenario=scenario, year=year),
            )
            gain = 180 * (harvest - budget) * plan["crop_area"].sel(crop="maize", drop=True)
            assert_agree(found["harvest_ratio"].sel(crop="maize"), harvest / budget)
            assert_agree(found["crop_area"], plan["crop_area"])
            assert_agree(found["profit"], plan["profit"] + gain)
    ratios = results["harvest_ratio"].sel(scenario="baseline", agent="upstream")
    assert (ratios.drop_sel(crop="maize") == 1).all()
    # In the drought of 2012 the plan's water runs out, so a wrong depth would show.
    assert grown(2012, 700) < grown(2012, 750)

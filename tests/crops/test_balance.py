"""The crops' soil balance against closed forms and pyfao56, and the table of species."""

import numpy as np
import pandas as pd
import pytest

import coupler
from coupler_hydro.crops import balance
from coupler_hydro.crops.species import defaults, species_in
from coupler_hydro.weather.pet import potential_evapotranspiration
from crops import valley
from hydro.small_basin import rows


def alone(folder, weather, crops, pet="auto"):
    """The basin without farms, which gives each crop's own need and yield."""
    changed = {"basin/weather": weather, "basin/crops": crops}
    hydro = {"plugin": "bucket", "data": "basin", "warm_up_years": 1, "pet": pet}
    return valley.write(folder, changed, study={"models": {"hydro": hydro}})


def steady(rain, pet=5.0):
    return pd.DataFrame({"date": valley.DATES, "precipitation": rain, "temperature": 20.0, "pet": pet})


FLAT = "crop cover irrigated basal_initial basal_mid basal_end sowing_day harvest_day yield_factor"


def test_in_a_desert_the_need_is_the_demand_and_the_soil_s_refill(tmp_path):
    """A closed canopy leaves 1% of the soil to evaporate, and an irrigated soil ends as it began."""
    crops = rows(FLAT, ("maize", "summer", True, 1.2, 1.2, 1.2, 101, 200, 1.25))
    need = coupler.run(alone(tmp_path, steady(0.0), crops))["irrigation_need"].item()
    assert 100 * 5 * 1.2 <= need <= 100 * 5 * 1.25 + balance.TOTAL_EVAPORABLE


@pytest.mark.parametrize("factor", [0.7, 1.25])
def test_yield_falls_with_the_deficit_by_the_yield_factor(tmp_path, factor):
    """All year under a steady drizzle, the crop uses just the rain: 1 - Y = Ky (1 - rain / demand)."""
    crops = rows(FLAT, ("alfalfa", "grass", False, 1.2, 1.2, 1.2, 1, 365, factor))
    # A tall crop leaves enough soil exposed for the drizzle to keep it wet.
    crops["height"] = 30
    study = alone(tmp_path, steady(5.0), crops)
    found = coupler.run(study, {"scenarios.drier": {"hydro.precipitation_factor": 0.6}})["harvest_ratio"]
    demand = 5 * 1.25
    expected = (1 - factor * (1 - 3 / demand)) / (1 - factor * (1 - 5 / demand))
    np.testing.assert_allclose(found.values.ravel(), [1, expected], rtol=1e-6)


SEASONS = {"maize": (115, 280, "maize"), "wheat": (305, 196, "winter wheat"), "alfalfa": (75, 295, "alfalfa")}


def peer_need(pyfao56, weather, name, year):
    """One field, refilled whenever its readily available water is gone, from field capacity at sowing."""
    sowing, harvest, species = SEASONS[name]
    crop = defaults().loc[species]
    start, end = f"{year - (sowing > harvest)}-{sowing:03}", f"{year}-{harvest:03}"
    stages = crop[["initial_days", "development_days", "mid_days", "late_days"]].to_numpy(float)
    days = np.diff(np.round(np.cumsum([0, *stages]) * ((harvest - sowing) % 365) / stages.sum())).astype(int)
    soil = {"thetaFC": 0.25, "thetaWP": 0.10, "theta0": 0.25, "Zrini": 1.0, "Zrmax": 1.0, "REW": 9.0}
    parameters = pyfao56.Parameters(
        **dict(zip(("Lini", "Ldev", "Lmid", "Lend"), map(int, days), strict=True)),
        Kcbini=crop.basal_initial,
        Kcbmid=crop.basal_mid,
        Kcbend=crop.basal_end,
        hmax=crop.height,
        pbase=crop.depletion,
        **soil,
    )
    schedule = pyfao56.AutoIrrigate()
    schedule.addset(start, end, mad=crop.depletion)
    model = pyfao56.Model(start, end, parameters, weather, autoirr=schedule)
    model.run()
    return model.odata["Irrig"].sum()


def needs_beside_pyfao56(folder, table):
    pyfao56 = pytest.importorskip("pyfao56")
    crops = rows(
        "crop cover irrigated sowing_day harvest_day",
        *((name, "grass", True, *days[:2]) for name, days in SEASONS.items()),
    )
    ours = coupler.run(alone(folder, table, crops))["irrigation_need"].squeeze().to_series()
    weather = pyfao56.Weather()
    weather.wndht = 2.0
    given = {"ETref": table["pet"], "Rain": table["precipitation"], "Wndsp": 2.0, "RHmin": 45.0}
    weather.wdata = pd.DataFrame(given).set_axis(table["date"].dt.strftime("%Y-%j"))
    years = sorted(set(table["date"].dt.year))[1:]
    return ours, pd.Series(
        {name: np.mean([peer_need(pyfao56, weather, name, year) for year in years]) for name in SEASONS}
    )


@pytest.mark.long
def test_needs_are_within_a_tenth_of_pyfao56_s_at_valladolid(tmp_path, reference_data):
    days = pd.read_csv(reference_data / "water/aemet_duero/2422_daily.csv", parse_dates=["date"])
    days = days[days["date"].dt.year.between(2003, 2007)].reset_index().ffill()
    series = {"tmin": days["tmin_c"].to_numpy(), "tmax": days["tmax_c"].to_numpy()}
    series["temperature"] = (series["tmin"] + series["tmax"]) / 2
    day, zero = days["date"].dt.day_of_year.to_numpy(), np.zeros(1)
    pet = potential_evapotranspiration("hargreaves", series, 41.6, day, zero, zero)[0]
    # Warm enough that no rain is held back as snow, which the peer does not know.
    table = pd.DataFrame(
        {"date": days["date"], "precipitation": days["precip_mm"], "temperature": 20.0, "pet": pet}
    )
    ours, theirs = needs_beside_pyfao56(tmp_path, table)
    print(ours / theirs)
    np.testing.assert_allclose(ours[theirs.index], theirs, rtol=0.1)


def test_the_defaults_are_those_of_pyfao56_s_tables():
    tables = pytest.importorskip("pyfao56.tools.tables").FAO56Tables()
    basal, roots = (table.set_index("Crop") for table in (tables.table17, tables.table22))
    same = [name for name in defaults().index if name in basal.index and name in roots.index]
    assert len(same) >= 12
    ours = defaults().loc[same]
    np.testing.assert_allclose(
        ours[["basal_initial", "basal_mid", "basal_end"]], basal.loc[same].astype(float)
    )
    np.testing.assert_allclose(
        ours[["root_depth", "depletion"]] / [1000, 1], roots.loc[same, ["Zrmax2", "pbase"]].astype(float)
    )


@pytest.mark.parametrize(
    ("label", "species"),
    [
        ("Wheat (rainfed)", {"wheat"}),
        ("sugar_beet_irrigated", {"sugar beet"}),
        ("SWEET-POTATOES", {"sweet potato"}),
        ("fodder_maize", {"maize"}),
        ("other_fodder", {"alfalfa"}),
        ("buckwheat", set()),
        ("pears", {"apple"}),
        ("wheat_and_beans", {"wheat", "bean"}),
    ],
)
def test_a_species_is_found_among_a_name_s_words(label, species):
    assert species_in(label) == species


def test_every_unknown_crop_is_named_with_the_remedy(tmp_path):
    crops = rows("crop cover irrigated", ("quinoa", "summer", True), ("teff", "summer", False))
    with pytest.raises(coupler.InputError, match=r"(?s)cell A2.*'quinoa'.*column 'species'.*cell A3.*'teff'"):
        coupler.run(alone(tmp_path, steady(1.0), crops))
    assert coupler.run(alone(tmp_path, steady(1.0), crops.assign(species="sorghum")))["converged"].all()


def test_weather_that_lacks_what_crops_need_gets_one_message(tmp_path, command):
    crops = rows("crop cover irrigated", ("maize", "summer", True), ("wheat", "winter", False))
    weather = steady(1.0).drop(columns="pet")
    code, printed = command("check", alone(tmp_path, weather, crops), "--set", "models.hydro.warm_up_years=0")
    assert (code, printed.count("Error")) == (2, 1)
    assert "Add 'tmin' and 'tmax'" in printed
    assert "warm_up_years" in printed
    assert command("check", alone(tmp_path, weather, crops, pet="oudin"))[0] == 0

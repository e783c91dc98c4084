"""Weather as AEMET, CAMELS and Caravan write it, and the units that only a whole record gives away."""

import json

import numpy as np
import pandas as pd
import pytest

from coupler import InputError
from coupler_hydro.weather import limits
from hydro.small_basin import DATES, MODELS, draw_weather, rows, write

DAYS = pd.DataFrame(draw_weather(3), DATES.rename("date"))
PET = (2.2 - 2 * np.cos(2 * np.pi * DATES.day_of_year.to_numpy() / 365)).round(2)
STATION = rows("station latitude longitude elevation", ("2422", 41.5, -4.75, 735))


@pytest.fixture
def load(tmp_path):
    def create(days=None, stations=STATION, **options):
        weather = None if days is None else days.reset_index()
        return MODELS["bucket"].create(data=write(tmp_path, weather=weather, stations=stations), **options)

    return create


def series(model):
    return {name: values[0] for name, values in model.simulation.weather.series.items()}


def assert_days(model):
    for name in DAYS:
        assert series(model)[name] == pytest.approx(DAYS[name].to_numpy(), abs=1e-9)


def aemet_days():
    days = DAYS.map(lambda value: f"{value:.1f}".replace(".", ",")).rename(columns={"precipitation": "prec"})
    dry = np.flatnonzero(DAYS["precipitation"] == 0)
    days.iloc[dry[::5], 0], days.iloc[dry[1], 0] = "Ip", "Acum"
    days = days.assign(indicativo="2422", nombre="CAÑADA", altitud="735", tmed="9,9", horatmin="Varias")
    return days.set_axis(DATES.strftime("%Y-%m-%d").rename("fecha")).reset_index()


@pytest.mark.parametrize("settings", [{}, {"columns": {"date": "fecha"}, "missing": ["Ip"]}])
def test_aemets_traces_are_no_rain_and_no_gap(load, tmp_path, settings):
    aemet_days().to_csv(tmp_path / "weather.csv", sep=";", index=False)
    model = load(tables={"weather": settings})
    assert_days(model)
    assert model.notes == []


def test_aemets_answers_and_inventory_as_downloaded(load, tmp_path):
    (folder := tmp_path / "weather").mkdir()
    days = aemet_days().to_dict("records")
    for start in range(0, len(days), 400):
        text = json.dumps(days[start : start + 401], ensure_ascii=False, indent=2)
        (folder / f"part{start}.json").write_text(text, "latin-1")
    inventory = [
        {"latitud": "413827N", "altitud": "735", "indicativo": "2422", "longitud": "044516W"},
        {"latitud": "394924N", "altitud": "490", "indicativo": "B013X", "longitud": "025309E"},
    ]
    (folder / "stations.json").write_text(json.dumps(inventory))
    model = load(stations=None)
    assert_days(model)
    assert model.simulation.weather.precipitation_elevation == pytest.approx(735)
    assert model.notes == ["The weather has no rows for the station(s) B013X."]
    (folder / "revised.json").write_text(json.dumps([days[0] | {"prec": "55,5"}]))
    with pytest.raises(InputError, match="an earlier file has another precipitation"):
        load(stations=None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"indicativo": "2422", "fecha": ', "not a list of AEMET's records"),
        ('[{"indicativo": "2422"}, 3]', "not a list of AEMET's records"),
        ('[{"indicativo": ' + "[" * 100_000, "not a list of AEMET's records"),
        ('[{"indicativo": "2422"}' + " " * limits.JSON_BYTES + "]", "limit of 16 MiB"),
        ('[{"indicativo": "2422"}' + ",{}" * 300_000 + "]", "limit of 200,000"),
    ],
    ids=["cut", "mixed", "deep", "large", "many"],
)
def test_broken_json_is_refused(load, tmp_path, text, message):
    (tmp_path / "weather.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load()


def camels_forcing(days=DAYS):
    lines = [
        f"{date:%Y %m %d} 12\t43200.00\t{rain:.2f}\t300.00\t0.00\t{high:.2f}\t{low:.2f}\t800.00"
        for date, rain, low, high in days.itertuples()
    ]
    header = "Year Mnth Day Hr dayl(s) prcp(mm/day) srad(W/m2) swe(mm) tmax(C) tmin(C) vp(Pa)"
    return "\n".join(["  41.50", " 735.00", "205000000", header, *lines])


def test_camels_forcing_needs_no_station(load, tmp_path):
    (file := tmp_path / "2422_lump_cida_forcing_leap.txt").write_text(camels_forcing())
    model = load(stations=None, weather=file, pet="priestley_taylor")
    assert_days(model)
    assert series(model)["radiation"] == pytest.approx(300 * 12 * 3600 / 1e6)
    file.write_text(camels_forcing().replace("\t800.00", "", 1))
    with pytest.raises(InputError, match="row 5: a day of CAMELS has 11"):
        load(stations=None, weather=file)


def test_extremes_that_are_only_the_mean_do_not_stop_evaporation(load):
    model = load(DAYS.assign(tmin=DAYS["tmax"]))
    assert (model.simulation.pet, "tmin equals its tmax" in model.notes[0]) == ("oudin", True)


def caravan(**others):
    names = {
        "precipitation": "total_precipitation_sum",
        "tmin": "temperature_2m_min",
        "tmax": "temperature_2m_max",
    }
    return DAYS.rename(columns=names).assign(surface_pressure_mean=93.1, streamflow=0.5, **others)


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_caravan(load, tmp_path, suffix):
    days = caravan(
        potential_evaporation_sum_ERA5_LAND=3 * PET, potential_evaporation_sum_FAO_PENMAN_MONTEITH=PET
    )
    (file := tmp_path / "weather" / f"2422{suffix}").parent.mkdir()
    days.to_csv(file) if suffix == ".csv" else days.astype("float32").to_xarray().to_netcdf(file)
    for model in (load(stations=None, weather=file), load()):
        assert_days(model)
        assert series(model)["pet"] == pytest.approx(PET)


def test_dew_is_no_evaporation(load):
    model = load(DAYS.assign(pet=np.where(DATES == "2004-01-11", -0.13, PET)))
    assert series(model)["pet"] == pytest.approx(np.where(DATES == "2004-01-11", 0, PET))
    assert "negative on 1 station-days, down to -0.13 mm" in model.notes[0]


def test_a_missing_code_is_a_number_however_it_is_written(load):
    rain = DAYS["precipitation"].map("{:.2f}".format).mask(DATES == "2004-03-10", "999.90")
    model = load(DAYS.assign(precipitation=rain), tables={"weather": {"missing": [999.9]}})
    assert series(model)["precipitation"].max() == DAYS["precipitation"].max()
    assert "precipitation 1 (0.1%)" in model.notes[0]


USUAL = DAYS.assign(pet=PET, radiation=15.0, humidity=65.0, wind=3.0, sunshine=7.0)


def changed(load, name, factor, offset=0):
    days = USUAL.assign(**{name: USUAL[name] * factor + offset})
    return load(days, pet="given" if name == "pet" else "penman_monteith")


@pytest.mark.parametrize(
    "mistake",
    [
        ("precipitation", 0.001),
        ("precipitation", 1 / 86_400),
        ("pet", 1 / 25.4),
        ("pet", -1),
        ("tmax", 0.5, 40),
        ("radiation", 1 / 24),
        ("humidity", 0.01),
        ("sunshine", 1 / 12),
    ],
    ids=str,
)
def test_a_mean_that_no_climate_has_is_refused(load, mistake):
    with pytest.raises(InputError, match=f"the {mistake[0]} .*(no climate|mostly negative)"):
        changed(load, *mistake)


@pytest.mark.parametrize(
    "mistake",
    [
        ("precipitation", 1 / 25.4),
        ("precipitation", 0.11),
        ("precipitation", 10),
        ("precipitation", np.where(DATES.year == 2005, 0.001, 1)),
        ("radiation", 1 / 3.6),
        ("wind", 3.6),
    ],
    ids=["inches", "drizzle", "tenths", "one year in m", "kWh", "km/h"],
)
def test_a_rare_climate_is_noted(load, mistake):
    (note,) = changed(load, *mistake).notes
    assert note.startswith(f"The {mistake[0]} at '2422'")


def test_a_usual_climate_is_not(load):
    assert changed(load, "wind", 1).notes == []


def test_a_few_rows_cannot_ask_for_a_vast_table(load):
    names = [f"s{number}" for number in range(400)]
    days = pd.DataFrame({"station": names, "precipitation": 1}, ["1700-01-01", "2100-01-01"] * 200)
    with pytest.raises(InputError, match="limit of 50,000,000 values"):
        load(days.rename_axis("date"), STATION.loc[[0] * 400].assign(station=names))

"""Series as people keep them, and the weather reader as a forcing."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coupler
from coupler import InputError
from hydro import small_basin
from interop.studies import links, short, write, years

DAYS = pd.date_range("2003-01-01", "2005-12-31")
HOURS = pd.date_range("2003-01-01", "2005-12-31 23:00", freq="h")
SERIES = {"over_year": "sum", "series": True}


def play(folder, header, dates=DAYS, values=1.0, **options):
    pd.DataFrame({"date": dates, header: values}).to_csv(folder / "f.csv", index=False)
    models = {"table": {"plugin": "forcing", "file": "f.csv"} | options}
    return coupler.run(write(folder, models=models, coupling=years(2, first_year=2004)))


@pytest.mark.parametrize("unit", ["hm3", "in", "t", "MJ/m2", "h"])
def test_what_may_be_an_amount_or_a_level_must_be_told(tmp_path, unit):
    with pytest.raises(InputError, match=r"over_year: \{v: sum\}"):
        play(tmp_path, f"v [{unit}]")
    assert play(tmp_path, f"v [{unit}]", over_year={"v": "sum"})["table_v"][0].values.tolist() == [366, 365]


def test_so_much_a_month_is_that_much_in_every_month(tmp_path):
    months = pd.date_range("2004-01-01", periods=24, freq="MS")
    found = play(tmp_path, "v [mm/month]", months, 28.0 * (months.month == 2))["table_v"]
    assert found.units == "mm" and found[0].values.tolist() == [28, 28]


@pytest.mark.parametrize(
    ("dates", "each"),
    [
        (DAYS + pd.Timedelta(hours=12), 1),
        (HOURS[::6].strftime("%Y-%m-%dT%H:%M+01:00"), 4),
        # An hour is missing in spring, and another comes twice in autumn.
        (HOURS.tz_localize("Etc/GMT+5").tz_convert("America/New_York"), 24),
        (DAYS.tz_localize("Europe/Madrid"), 1),
    ],
)
def test_times_of_day_and_summer_time_move_no_water(tmp_path, dates, each):
    rain = np.random.default_rng(0).integers(0, 9, len(dates))
    expected = pd.Series(rain).groupby(DAYS.year.repeat(each)).sum().loc[2004:]
    np.testing.assert_allclose(play(tmp_path, "v [mm]", dates, rain)["table_v"][0], expected, rtol=1e-12)


def test_a_mark_for_no_value_is_not_rain(tmp_path):
    with pytest.raises(InputError, match=r"cell B42.*-9999 seems to mark a gap"):
        play(tmp_path, "v [mm]", values=np.where(np.arange(len(DAYS)) == 40, -9999, 1))


def test_years_that_begin_in_october_are_noted(tmp_path):
    dates = pd.date_range("2004-10-01", "2006-09-30")
    assert "begins on 2004-10-01" in play(tmp_path, "v [mm]", dates).attrs["notes"]
    assert "begins on" not in play(tmp_path, "v [mm]", dates, start="2004-10-01").attrs.get("notes", "")


def test_weeks_are_refused(tmp_path):
    with pytest.raises(InputError, match="every hour, day or month"):
        play(tmp_path, "v [mm]", pd.date_range("2004-01-01", periods=110, freq="7D"))


def test_hourly_netcdf_forces_a_daily_model(tmp_path):
    rng, shape, dims = np.random.default_rng(2), (len(HOURS), 2, 2), ("time", "lat", "lon")
    rain = rng.gamma(0.05, 1.5, shape)
    air = 283 + 5 * np.sin(np.arange(len(HOURS)) * np.pi / 12)[:, None, None] + np.zeros(shape)
    series = {"pr": (dims, rain / 3600, {"units": "kg m-2 s-1"}), "tas": (dims, air, {"units": "K"})}
    xr.Dataset(series, {"time": HOURS, "lat": [41.0, 41.5], "lon": [-5.0, -4.5]}).to_netcdf(tmp_path / "w.nc")
    place = {"latitude": 41.0, "longitude": -4.5, "area": 100}
    models = {
        "sky": {"plugin": "weather", "weather": "w.nc"} | place,
        "gauge": short("Gauge", options={"spin_up": 1}, given="spread", seen=SERIES),
    }
    study = {"links": links(("sky.precipitation", "gauge.given")), "coupling": years(2, first_year=2004)}
    results = coupler.run(write(tmp_path, models=models, **study))
    daily = pd.Series(rain[:, 0, 1], HOURS).resample("D").sum()
    np.testing.assert_allclose(results["gauge_seen_series"][0, 0], daily["2004"], rtol=1e-9)
    np.testing.assert_allclose(results["sky_precipitation"][0, 1], daily["2005"].sum(), rtol=1e-9)
    np.testing.assert_allclose(results["sky_tmax"], 283 + 5 - 273.15, rtol=1e-9)


@pytest.fixture
def stations(tmp_path):
    small_basin.write(tmp_path / "basin")
    (tmp_path / "places.csv").write_text(
        "farm,latitude,longitude,elevation [m]\nhill,42,-5,1600\nflat,41,-4.8,\n"
    )
    sky = {"plugin": "weather", "data": "basin", "places": "places.csv", "by": "farm", "nearest_stations": 1}
    return lambda **more: coupler.run(
        write(tmp_path, models={"sky": sky | more}, coupling={"first_year": 2005})
    )


def test_stations_give_each_place_the_weather_of_its_height(stations):
    found = stations(precipitation_gradient=0.4).squeeze().sel(farm=["hill", "flat"])
    table = small_basin.tables()["weather"]
    year = table[table["date"].dt.year == 2005].drop(columns="date").groupby("station")
    # The station 'high' stands 500 m below the hill.
    np.testing.assert_allclose(found["sky_precipitation"], year.sum()["precipitation"] * [np.exp(0.2), 1])
    np.testing.assert_allclose(found["sky_tmin"], year.mean()["tmin"] - [3.25, 0])
    assert found["sky_pet"].units == "mm" and 500 < found["sky_pet"][0] < found["sky_pet"][1] < 1200


@pytest.mark.parametrize(
    ("more", "message"), [({"also": ["wind"]}, "the weather has no wind"), ({"latitude": 40}, "give either")]
)
def test_weather_that_cannot_be_given_is_refused(stations, more, message):
    with pytest.raises(InputError, match=message):
        stations(**more)


def test_a_column_of_remarks_can_be_ignored(tmp_path):
    pd.DataFrame({"date": DAYS, "v [mm]": 1, "Remarks": "checked"}).to_csv(tmp_path / "f.csv", index=False)
    models = {"table": {"plugin": "forcing", "file": {"file": "f.csv", "ignore": ["Remarks"]}}}
    assert coupler.run(write(tmp_path, models=models))["table_v"].item() == 365

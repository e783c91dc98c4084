"""Weather from tables and NetCDF: the same days give the same series, and gaps are filled and reported."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from coupler import InputError
from hydro.small_basin import DATES, MODELS, draw_weather, outputs, rows, tables, write

TABLES = tables()
DAYS, STATIONS = TABLES["weather"], TABLES["stations"]
HIGH = DAYS["station"] == "high"
NORTH = 1  # The sub-basin at whose centre the station `high` stands.


@pytest.fixture
def load(tmp_path):
    """Takes the weather as a table, a dataset or a path."""

    def create(weather, stations=STATIONS, **options):
        if isinstance(weather, xr.Dataset):
            weather.to_netcdf(tmp_path / "days.nc")
            weather = tmp_path / "days.nc"
        if isinstance(weather, pd.DataFrame):
            return MODELS["bucket"].create(
                data=write(tmp_path, weather=weather, stations=stations), **options
            )
        return MODELS["bucket"].create(data=write(tmp_path, weather=None), weather=weather, **options)

    return create


@pytest.fixture(scope="module")
def expected(basin_folder):
    return MODELS["bucket"].create(data=basin_folder).simulation.weather


def series(model):
    return model.simulation.weather.series


def assert_weather(model, expected):
    found = model.simulation.weather
    assert list(found.dates) == list(expected.dates)
    assert found.precipitation_elevation == pytest.approx(expected.precipitation_elevation)
    for name, values in expected.series.items():
        np.testing.assert_allclose(found.series[name], values, atol=1e-9, err_msg=name)


def as_dataset(days=DAYS):
    dataset = days.rename(columns={"date": "time"}).set_index(["station", "time"]).to_xarray()
    places = {name: ("station", STATIONS[name].to_numpy(float)) for name in STATIONS.columns[1:]}
    dataset = dataset.assign_coords(places | {"station": np.array(["high", "low"])})
    for name, unit in {"precipitation": "mm", "tmin": "degC", "tmax": "degC", "elevation": "m"}.items():
        dataset[name].attrs["units"] = unit
    dataset["station"].attrs["cf_role"] = "timeseries_id"
    return dataset


def test_stations_are_weighted_by_inverse_squared_distance(load):
    stations = STATIONS.assign(latitude=[41.3, 40.4], longitude=-5.0)
    weather = load(DAYS, stations).simulation.weather
    rain = DAYS["precipitation"].to_numpy().reshape(2, -1)
    assert weather.series["precipitation"][2] == pytest.approx([0.8, 0.2] @ rain)
    assert weather.precipitation_elevation[2] == pytest.approx(0.8 * 1100 + 0.2 * 700)
    assert series(load(DAYS, stations, nearest_stations=1))["precipitation"][2] == pytest.approx(rain[0])


def test_rain_is_carried_from_the_station_to_each_hru(load):
    model = load(DAYS[HIGH].drop(columns="station"), STATIONS[:1], warm_up_years=0)
    model.parameter_values = {"precipitation_gradient": 0.5}
    catch = (6000 * np.exp(0.5 * 0.5) + 3000 * np.exp(0.5 * -0.2)) / 9000
    assert outputs(model)["precipitation"][NORTH] == pytest.approx(
        catch * DAYS["precipitation"][HIGH].sum() / 4
    )


@pytest.mark.parametrize(("month", "gradient"), [(1, 0.8), (7, 0.2)])
def test_a_seasonal_gradient_is_steepest_in_january(load, month, gradient):
    days = DAYS[HIGH].drop(columns="station")
    dates = pd.DatetimeIndex(days["date"])
    days["precipitation"] = 100.0 * ((dates.month == month) & (dates.day == 15))
    model = load(days, STATIONS[:1], warm_up_years=0)
    model.parameter_values = {"gradient_seasonality": 0.6, "precipitation_scale": 1.5}
    catch = (6000 * np.exp(gradient * 0.5) + 3000 * np.exp(gradient * -0.2)) / 9000
    assert outputs(model)["precipitation"][NORTH] == pytest.approx(150 * catch, rel=1e-4)


def test_a_folder_of_stations_equals_one_table(load, expected, tmp_path):
    folder = tmp_path / "agency"
    folder.mkdir()
    names = {"precipitation": "precip_mm", "tmin": "tmin_c", "tmax": "tmax_c"}
    for name, days in DAYS.groupby("station"):
        days.drop(columns="station").rename(columns=names).to_csv(folder / f"{name}_daily.csv", index=False)
    assert_weather(load(folder), expected)
    (folder / "low_daily.csv").unlink()
    with pytest.raises(InputError, match="0 files for the station 'low'"):
        load(folder)


def test_units_in_the_header_are_converted(load, expected):
    days = DAYS.assign(precipitation=DAYS["precipitation"] / 25.4, tmin=1.8 * DAYS["tmin"] + 32)
    names = {"precipitation": "precipitation [inch/d]", "tmin": "tmin [degF]"}
    assert_weather(load(days.rename(columns=names)), expected)


def test_netcdf_stations_equal_the_table(load, expected):
    assert_weather(load(as_dataset()), expected)


def test_netcdf_is_read_by_standard_names_and_units(load, expected):
    dataset = as_dataset().transpose().isel(time=slice(None, None, -1))
    dataset["a"] = dataset["precipitation"] / 86_400
    dataset["a"].attrs = {"standard_name": "precipitation_flux", "units": "kg m-2 s-1"}
    for name, own, method in (("b", "tmin", "minimum"), ("c", "tmax", "maximum")):
        dataset[name] = dataset[own] + 273.15
        dataset[name].attrs = {
            "standard_name": "air_temperature",
            "units": "K",
            "cell_methods": f"time: {method}",
        }
    dataset["time"] = dataset["time"] + pd.Timedelta(hours=12)
    assert_weather(load(dataset[["a", "b", "c"]]), expected)


def test_a_grid_is_averaged_over_each_subbasin(load):
    north, east = np.linspace(42.2, 40.8, 29), np.linspace(354.8, 356.2, 15)
    rain = (north[:, None] - 40) + 3 * (east - 354) + np.zeros((365, 1, 1))
    rain[:, -1] = np.nan
    grid = ("time", "lat", "lon")
    dataset = xr.Dataset(
        {"pr": (grid, rain, {"units": "mm/day"}), "tas": (grid, 0 * rain + 283.15, {"units": "K"})},
        {"time": DATES[:365], "lat": north, "lon": east},
    )
    model = load(dataset, warm_up_years=0)
    assert series(model)["precipitation"][:, 0] == pytest.approx([1.5 + 6, 2 + 3, 1 + 3], abs=0.03)
    assert series(model)["temperature"] == pytest.approx(10)
    assert model.simulation.pet == "oudin"
    assert "no elevations" in model.notes[0]


@pytest.mark.parametrize("form", ["blank cells", "missing rows", "netcdf"])
def test_gaps_are_filled_from_a_neighbour_and_counted(load, form):
    low = pd.DataFrame({"station": "low", "date": DATES, **draw_weather(5)})
    high = low.assign(station="high", precipitation=1.5 * low["precipitation"], tmin=low["tmin"] - 3)
    days = pd.concat([high, low], ignore_index=True)
    days.loc[400:499, ["precipitation", "tmin", "tmax"]] = np.nan
    given = {"blank cells": days, "missing rows": days.dropna(), "netcdf": as_dataset(days)}[form]
    model = load(given, nearest_stations=1)
    for name in ("precipitation", "tmin", "tmax"):
        assert series(model)[name][NORTH] == pytest.approx(high[name].to_numpy())
    assert "precipitation 100 (3.4%), tmin 100 (3.4%), tmax 100 (3.4%)" in model.notes[0]
    assert "at 'high' (100)" in model.notes[0]


def test_a_day_that_no_station_has_takes_the_monthly_mean(load):
    days = DAYS[DAYS["date"] != "2004-03-10"]
    model = load(days, nearest_stations=1)
    march = days[(days["station"] == "high") & (days["date"].dt.month == 3)]
    day = DATES.get_loc("2004-03-10")
    assert series(model)["precipitation"][NORTH, day] == pytest.approx(march["precipitation"].mean())
    assert "(6 of them) by the station's monthly mean" in model.notes[0]


def test_a_station_with_next_to_no_data_is_left_out_and_named(load):
    model = load(DAYS.assign(precipitation=DAYS["precipitation"].mask(HIGH & (DAYS.index > 50))))
    assert series(model)["precipitation"][NORTH] == pytest.approx(DAYS["precipitation"][~HIGH].to_numpy())
    assert model.notes == ["The precipitation of high is left out, as it covers under 10% of the days."]


def test_a_calendar_without_leap_days_gets_them_as_gaps(load):
    model = load(as_dataset().convert_calendar("noleap"))
    assert len(model.simulation.weather.dates) == len(DATES)
    assert "precipitation 2 (0.1%)" in model.notes[0]


def test_a_long_blind_spell_is_refused_until_its_year_is_left_out(load):
    days = DAYS[~DAYS["date"].between("2006-03-01", "2006-08-31")]
    with pytest.raises(InputError, match=r"missing on 184 days of 2006.*weather_years"):
        load(days)
    assert load(days, weather_years=(2003, 2005)).simulation.weather.dates[-1] == pd.Timestamp("2005-12-31")


def test_only_whole_years_are_used(load):
    dates = load(
        DAYS[DAYS["date"].between("2003-02-01", "2006-12-30")], warm_up_years=1
    ).simulation.weather.dates
    assert (dates[0], dates[-1]) == (pd.Timestamp("2004-01-01"), pd.Timestamp("2005-12-31"))


def test_crossed_temperatures_and_estimated_inputs_are_noted(load):
    model = load(DAYS.assign(tmin=DAYS["tmin"].mask(DAYS.index == 9, 50), wind=3.0), pet="penman_monteith")
    assert "tmin is above tmax on 1 station-days" in model.notes[0]
    assert model.notes[-1].endswith("estimates radiation from the temperature range, humidity from tmin.")
    assert series(model)["wind"] == pytest.approx(3 * 0.748, abs=0.001)


def with_units(name, units):
    dataset = as_dataset()
    dataset[name].attrs = {"units": units} if units else {}
    return dataset


@pytest.mark.parametrize(
    ("weather", "options", "message"),
    [
        (
            DAYS.assign(precipitation=DAYS["precipitation"].mask(DAYS.index == 3, -999)),
            {},
            "cell C5.*-999 mm is below",
        ),
        (DAYS.rename(columns={"tmin": "tmax", "tmax": "tmin"}), {}, "Swap the two"),
        (DAYS.drop(columns="tmax"), {}, "there is no temperature"),
        (DAYS.drop(columns="precipitation"), {}, "there is no precipitation"),
        (DAYS.replace({"low": "lwo"}), {}, "'lwo' is not known"),
        (pd.concat([DAYS, DAYS[:1]]), {}, "already in row 2"),
        (DAYS[DAYS["date"] < "2003-07-01"], {}, "no whole calendar year"),
        (DAYS, {"warm_up_years": 4}, "leaves no year after 4"),
        (DAYS, {"weather_years": (2000, 2005)}, "within 2003-2006"),
        (
            DAYS,
            {
                "stations": rows(
                    "station latitude longitude elevation", ("high", -5, 42, 0), ("low", -5, 41, 0)
                )
            },
            "km from",
        ),
        (with_units("precipitation", None), {}, "'precipitation' has no units"),
        (with_units("precipitation", "m"), {}, "outside 0 to 2000"),
        (with_units("tmin", "K"), {}, "outside -90 to 60"),
        (as_dataset().isel(time=slice(None, None, 30)), {}, "time step is not a day"),
        (as_dataset().drop_vars("latitude"), {}, "needs the variables latitude"),
        (as_dataset().expand_dims(member=2), {}, "Give it the dimensions"),
    ],
)
def test_faulty_weather_is_refused(load, weather, options, message):
    with pytest.raises(InputError, match=message):
        load(weather, **options)


def test_a_damaged_or_missing_file_is_refused(load, tmp_path):
    as_dataset().to_netcdf(tmp_path / "cut.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "cut.nc").read_bytes()[:3000])
    with pytest.raises(InputError, match="not a readable CF NetCDF"):
        load(tmp_path / "cut.nc")
    with pytest.raises(InputError, match="no such file"):
        load(tmp_path / "absent.nc")
    with pytest.raises(InputError, match="there is no weather"):
        load(None)

"""ERA5, CMIP, CORDEX and E-OBS in their own layouts, all made from one known record."""

import hashlib
import tracemalloc

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from coupler import InputError
from coupler_hydro.weather import cf, points
from coupler_hydro.weather.days import Tally
from hydro.small_basin import MODELS, draw_weather, write

DAYS = pd.date_range("2003-01-01", "2004-12-31")
TRUTH = draw_weather(7, DAYS.shape)
RAIN, MEAN = TRUTH["precipitation"], (TRUTH["tmin"] + TRUTH["tmax"]) / 2
NORTH, EAST = np.array([42.5, 42.0, 41.5, 41.0]), np.array([-5.0, -4.5, -4.0])
# The sub-basins east, north and plain each lie on a point, and every point has its own share of the rain.
WETNESS = 1 + np.arange(12).reshape(4, 3) / 20
SHARES = np.array([WETNESS[2, 2], WETNESS[1, 0], WETNESS[3, 0]])


def grid(time=DAYS, dims=("time", "lat", "lon"), east=EAST, **variables):
    """Each variable is its values by time and its unit."""
    fields = {}
    for name, (values, unit) in variables.items():
        pattern = WETNESS if name in ("tp", "pr", "rr") else np.ones_like(WETNESS)
        fields[name] = (dims, np.asarray(values)[:, None, None] * pattern, {"units": unit})
    return xr.Dataset(fields, dict(zip(dims, (time, NORTH, east), strict=True)))


def era5(time=DAYS, **variables):
    dataset = grid(time, ("valid_time", "latitude", "longitude"), EAST % 360, **variables)
    return dataset.assign_coords(number=0, expver=("valid_time", ["0001"] * len(time)))


def cmip():
    extremes = {f"tas{each}": (TRUTH[f"t{each}"] + 273.15, "K") for each in ("min", "max")}
    return grid(pr=(RAIN / 86_400, "kg m-2 s-1"), **extremes)


@pytest.fixture
def load(tmp_path):
    """Keywords that are datasets become the files of the folder `weather`. Others are options."""

    def create(**given):
        folder = write(tmp_path, weather=None, stations=None) / "weather"
        folder.mkdir(exist_ok=True)
        for name in [name for name, each in given.items() if isinstance(each, xr.Dataset)]:
            given.pop(name).to_netcdf(folder / f"{name}.nc")
        return MODELS["bucket"].create(data=tmp_path, warm_up_years=0, **given)

    return create


def series(model):
    return model.simulation.weather.series


def assert_truth(model, days=slice(None)):
    np.testing.assert_allclose(
        series(model)["precipitation"][:, days], np.outer(SHARES, RAIN[days]), atol=1e-4
    )
    np.testing.assert_allclose(series(model)["temperature"][0], MEAN, atol=1e-4)


def test_era5_is_read_by_its_own_names(load):
    days = era5(tp=(RAIN / 1000, "m"), t2m=(MEAN + 273.15, "K"), ssrd=(0 * RAIN + 15e6, "J m**-2"))
    extremes = {f"t2m_daily_{each}": era5(t2m=(TRUTH[f"t{each}"] + 273.15, "K")) for each in ("min", "max")}
    ground = era5(DAYS[:1], z=([800 * 9.80665], "m**2 s**-2"))
    model = load(days=days, ground=ground, **extremes, pet="priestley_taylor")
    assert_truth(model)
    assert series(model)["tmax"][0] == pytest.approx(TRUTH["tmax"])
    assert series(model)["radiation"] == pytest.approx(15)
    assert model.simulation.weather.precipitation_elevation == pytest.approx(800)


def test_era5_in_two_versions_is_joined(load):
    days = grid(tp=(RAIN / 1000, "m"), t2m=(MEAN + 273.15, "K"))
    early = days["time"] < DAYS[600]
    assert_truth(
        load(days=xr.concat([days.where(early), days.where(~early)], pd.Index([1, 5], name="expver")))
    )


def hours(running=False):
    """A day's rain falls in the hours that end at 03:00 and at midnight."""
    time = pd.date_range(DAYS[0], periods=24 * len(DAYS), freq="h")
    fallen = np.outer(RAIN, np.isin(np.arange(1, 25), (3, 24)) / 2)
    rain = np.append(0, fallen.cumsum(axis=1) if running else fallen)[:-1]
    swing = np.outer(TRUTH["tmax"] - MEAN, -np.cos(np.arange(24) * np.pi / 12))
    return era5(time, tp=(rain / 1000, "m"), t2m=((MEAN[:, None] + swing).ravel() + 273.15, "K"))


@pytest.mark.parametrize("running", [False, True], ids=["ERA5", "ERA5-Land"])
def test_hours_become_days_across_files(load, running):
    model = load(**{f"era5_{year}": hours(running).sel(valid_time=year) for year in ("2003", "2004")})
    assert_truth(model, slice(-1))
    assert series(model)["tmin"][0] == pytest.approx(TRUTH["tmin"])
    assert ("since midnight" in model.notes[0]) == running


def test_a_sample_of_era5s_hours_is_refused(load):
    with pytest.raises(InputError, match="total of one hour"):
        load(days=hours().isel(valid_time=slice(None, None, 3)))


@settings(max_examples=15)
@given(st.lists(st.integers(1, 71), unique=True, max_size=5), st.randoms())
def test_days_do_not_depend_on_how_the_steps_are_cut(cuts, random):
    values, tally = np.random.default_rng(0).random((2, 72)), Tally(2, 3, 24, per_step=True)
    parts = np.split(np.arange(72), sorted(cuts))
    for part in random.sample(parts, len(parts)):
        tally.add(values[:, part], part // 24)
    assert tally.daily() == pytest.approx(values.reshape(2, 3, 24).sum(axis=2))
    assert tally.extremes()["tmin"] == pytest.approx(values.reshape(2, 3, 24).min(axis=2))


def test_a_daily_mean_of_hourly_totals_is_noted_and_can_be_mended(load):
    days = era5(tp=(RAIN / 24_000, "m"), t2m=(MEAN + 273.15, "K"))
    assert "mm a year, which is rare" in load(days=days).notes[0]
    assert_truth(load(tables={"weather": {"units": {"precipitation": "m/h"}}}))


def test_one_variable_and_period_a_file_equals_one_file(load):
    files = {
        f"{name}_{year}": cmip()[[name]].sel(time=year).assign_attrs(experiment_id=run)
        for name in ("pr", "tasmin", "tasmax")
        for year, run in (("2003", "historical"), ("2004", "ssp245"))
    }
    # Another order of the points and another range of longitudes are still the same grid.
    turned = files["tasmax_2004"].isel(lat=slice(None, None, -1)).transpose()
    files["tasmax_2004"] = turned.assign_coords(lon=(EAST % 360).astype("float32"))
    ground = xr.Dataset(
        {"orog": (("lat", "lon"), 500 * WETNESS, {"units": "m"})}, {"lat": NORTH, "lon": EAST}
    )
    model = load(**files, orog_fx=ground)
    assert_truth(model)
    assert model.simulation.weather.precipitation_elevation == pytest.approx(500 * SHARES)
    assert model.notes == []
    assert "ssp245, ssp585" in load(pr_2004=files["pr_2004"].assign_attrs(experiment_id="ssp585")).notes[0]


def test_cordex_on_a_rotated_grid(load):
    days = cmip().rename(lat="rlat", lon="rlon").assign_coords(rlat=np.arange(4.0), rlon=np.arange(3.0))
    north, east = np.meshgrid(NORTH, EAST, indexing="ij")
    days = days.assign_coords(lat=(("rlat", "rlon"), north), lon=(("rlat", "rlon"), east), height=2.0)
    assert_truth(load(days=days.assign(rotated_pole=0).assign_coords(time=DAYS + pd.Timedelta(hours=12))))


def test_packed_eobs(load):
    dims, files = ("time", "latitude", "longitude"), {}
    for name, own in {"rr": (RAIN, "mm"), "tg": (MEAN, "Celsius"), "qq": (0 * RAIN + 200, "W/m2")}.items():
        files[name] = grid(dims=dims, **{name: own}).where(lambda each: each["latitude"] < 42.5)
        files[name][name].encoding = {"dtype": "int32", "scale_factor": 0.005, "_FillValue": -9999}
    extremes = grid(dims=dims, tn=(TRUTH["tmin"], "Celsius"), tx=(TRUTH["tmax"], "Celsius"))
    ground = grid(dims=dims, elevation=(0 * RAIN + 700, "metres")).isel(time=0, drop=True)
    model = load(**files, extremes=extremes, ground=ground, pet="priestley_taylor")
    assert_truth(model)
    assert series(model)["radiation"] == pytest.approx(17.28)


def in_calendar(calendar, count, start="2003-01-01"):
    time = xr.date_range(start, periods=count, calendar=calendar, use_cftime=True)
    weather = draw_weather(7, (count,))
    return grid(time, pr=(weather["precipitation"], "mm/d"), tas=(weather["tmax"], "degC")), weather


def test_a_year_of_360_days_keeps_its_days_in_order(load):
    days, weather = in_calendar("360_day", 720)
    model = load(days=days)
    assert list(model.simulation.weather.dates) == list(DAYS)
    rain = series(model)["precipitation"][0] / SHARES[0]
    given = np.isclose(rain, rain.round(1), rtol=0, atol=1e-9)
    assert rain[given] == pytest.approx(weather["precipitation"])
    assert np.diff(np.flatnonzero(~given)).min() > 55
    assert rain.mean() == pytest.approx(weather["precipitation"].mean(), rel=0.01)
    assert "360-day calendar" in model.notes[0]


def test_days_that_do_not_exist_are_dropped(load):
    days, weather = in_calendar("all_leap", 732)
    assert series(load(days=days))["temperature"][0] == pytest.approx(np.delete(weather["tmax"], 59))


def test_the_years_of_a_far_projection(load):
    days, weather = in_calendar("noleap", 730, "2299-01-01")
    assert series(load(days=days))["temperature"][0] == pytest.approx(weather["tmax"])


def test_the_study_may_name_variables_and_missing_codes(load):
    rain = np.where(DAYS == "2003-06-01", np.nan, RAIN)
    days = era5(rain=(rain, "mm"), t2m=(MEAN, "degC"), pev=(0 * RAIN - 0.002, "m"), sp=(RAIN, "Pa"))
    table = {"columns": {"precipitation": "rain", "pet": "pev"}, "missing": ["-99.9"]}
    model = load(days=days.fillna(-99.9), tables={"weather": table})
    assert series(model)["pet"] == pytest.approx(2)
    assert "precipitation 3 (0.1%)" in model.notes[0]
    assert model._record.unused == ["days.nc: variable 'sp'"]


def declare(path, sizes, chunks=None, coordinates=True):
    """A file whose values are declared, and all but none written."""
    with netCDF4.Dataset(path, "w") as file:
        spans = {"time": (0, sizes[0] - 1), "lat": (-90, 90), "lon": (0, 360 - 360 / sizes[2])}
        for (name, span), size in zip(spans.items(), sizes, strict=True):
            file.createDimension(name, size)
            axis = file.createVariable(name, "f8", name, zlib=True)
            if coordinates:
                axis[:] = np.linspace(*span, size)
        file["time"].units = "days since 2003-01-01"
        for name, unit in (("pr", "mm"), ("tas", "degC")):
            own = {"zlib": True, "chunksizes": chunks or (365, 10, 10), "fill_value": -9999.0}
            file.createVariable(name, "f4", tuple(spans), **own).units = unit


@pytest.mark.long
def test_only_the_basins_part_of_a_large_file_is_read(load, tmp_path, monkeypatch):
    declare(path := tmp_path / "world.nc", (36_500, 1801, 3600))
    with netCDF4.Dataset(path, "a") as file:
        for name, values in (("pr", RAIN), ("tas", MEAN)):
            file[name][:731, 1305:1325, 3545:3565] = np.broadcast_to(values[:, None, None], (731, 20, 20))
    monkeypatch.setattr(cf, "SMALL_FILE", 0)
    load(weather=path, weather_years=(2003, 2004))
    tracemalloc.start()
    model = load(weather=path, weather_years=(2003, 2004))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert series(model)["precipitation"][2] == pytest.approx(RAIN, abs=1e-5)
    assert peak < 20e6  # of 1.9 TB
    assert model._record[path] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_small_tiles_and_blocks_give_the_same(load, monkeypatch):
    monkeypatch.setattr(points, "TILE", 2)
    monkeypatch.setattr(points, "BLOCK", 2000)
    assert_truth(load(days=cmip()))


@pytest.mark.parametrize(
    ("sizes", "others", "message"),
    [
        ((2**31, 10, 10), {"coordinates": False}, "limit of 2,000,000"),
        ((365, 1000, 1000), {"chunks": (365, 1000, 1000)}, "chunks beyond the limit"),
        ((30_000, 72_000, 144_000), {}, "limit of 50,000,000 values"),
        ((400_000, 10, 10), {}, "more than 500 years"),
    ],
)
def test_a_file_beyond_the_limits_is_refused_unread(load, tmp_path, sizes, others, message):
    declare(tmp_path / "huge.nc", sizes, **others)
    with pytest.raises(InputError, match=message):
        load(weather=tmp_path / "huge.nc")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: cmip()[["pr"]].isel(time=slice(700, None)), "both give the precipitation"),
        (lambda: grid(east=EAST + 0.1, tas=(MEAN, "degC")), "one grid"),
        (lambda: hours()[["tp"]], "another time step"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(load, other, message):
    with pytest.raises(InputError, match=message):
        load(days=cmip(), other=other())


def test_a_basin_in_the_sea_of_a_land_grid_is_refused(load):
    with pytest.raises(InputError, match="only fill values about the basin"):
        load(days=cmip().where(False))


def test_a_broken_download_is_refused(load, tmp_path, monkeypatch):
    monkeypatch.setattr(cf, "SMALL_FILE", 0)
    cmip().to_netcdf(path := tmp_path / "cut.nc", format="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-20_000])
    with pytest.raises(InputError, match="cut short"):
        load(weather=path)
    path.write_bytes(b"PK\3\4")
    with pytest.raises(InputError, match="Unpack it"):
        load(weather=path)

"""One gauge's flow, as GRDC, USGS, CAMELS and Caravan write it."""

import numpy as np
import pandas as pd
import pytest

from calibration import synthetic
from calibration.synthetic import AREA, LATITUDE, MM_A_DAY
from coupler import InputError, TableSource
from coupler_hydro.bucket.model import Bucket
from coupler_hydro.calibration import charts
from coupler_hydro.calibration.records import BasinReader, Sources
from coupler_hydro.calibration.workflows import lumped_tables

CFS = 0.3048**3
WEATHER = synthetic.weather()
FLOW = pd.Series(np.random.default_rng(1).gamma(2, 2, len(WEATHER)).round(3), WEATHER.index)
FLOW["2002-02-03"], FLOW["2002-08-01"] = np.nan, 0
MONTHS = FLOW.resample("MS").mean().round(3)


def lines(header, form, flow=FLOW, gap=-999):
    return header + "".join(
        form.format(d=date, q=q) + "\n" for date, q in flow.astype(object).fillna(gap).items()
    )


GRDC = "# Title: GRDC STATION DATA FILE\n# GRDC-No.:   6000001\n# Catchment area (km²): 432\n# DATA\n"
USGS = "# US Geological Survey\n#\nagency_cd\tsite_no\tdatetime\t{0}\t{0}_cd\n5s\t15s\t20d\t14n\t10s\n"


def usgs(site="09999999", column="1234_00060_00003"):
    text = lines(USGS.format(column), "USGS\t" + site + "\t{d:%Y-%m-%d}\t{q:.5f}\tA", FLOW / CFS)
    return text.replace("-999.00000", "Ice").replace("\t0.00000", "\tDry")


DAILY = {
    "grdc": lines(GRDC + "YYYY-MM-DD;hh:mm; Value\n", "{d:%Y-%m-%d};--:--;{q:11.3f}"),
    "usgs": usgs(),
    "camels": lines("", "09999999 {d:%Y %m %d} {q:12.5f} A", FLOW / CFS),
    "caravan": lines(
        "date,total_precipitation_sum,streamflow\n", "{d:%Y-%m-%d},1.0,{q}", FLOW / MM_A_DAY, ""
    ),
    "three columns": lines("year,month,day,flow\n", "{d.year},{d.month},{d.day},{q}", gap=""),
}
MONTHLY = {
    "grdc": lines(
        GRDC + "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n",
        "{d:%Y-%m-%d};--:--; -999.000;{q:9.3f}; 100",
        MONTHS,
    ),
    "usgs": lines(
        "agency_cd\tsite_no\tparameter_cd\tts_id\tyear_nu\tmonth_nu\tmean_va\n5s\t15s\t5s\t3n\t4s\t2s\t12n\n",
        "USGS\t09999999\t00060\t1\t{d.year}\t{d.month}\t{q:.5f}",
        MONTHS / CFS,
    ),
}


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    folder = tmp_path_factory.mktemp("basin")
    for name, rows in lumped_tables(AREA, LATITUDE).items():
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
    (folder / "stations.csv").write_text(f"station,latitude,longitude,elevation\nmast,{LATITUDE},0,0")
    WEATHER.to_csv(folder / "weather.csv")
    return BasinReader(Bucket.create(data=folder), {"fit": range(2001, 2004)}, None, lambda note: None)


@pytest.fixture
def read(reader, tmp_path):
    def record(text, **settings):
        (file := tmp_path / "gauge.txt").write_text(text, "latin-1", newline="\r\n")
        return reader.records(Sources([TableSource(file=file, **settings)]))[0]

    return record


@pytest.mark.parametrize("layout", DAILY)
def test_daily_flow_needs_no_setting(read, layout):
    record = read(DAILY[layout])
    assert record.kind == "daily"
    np.testing.assert_allclose(record.values, FLOW, atol=1e-6)


@pytest.mark.parametrize(("layout", "separator"), [("grdc", ";"), ("usgs", "\t"), ("caravan", ",")])
def test_a_layout_keeps_its_unit_in_a_workbook(reader, tmp_path, layout, separator):
    rows = [["Downloaded in May"], *(line.split(separator) for line in DAILY[layout].splitlines())]
    pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
        tmp_path / "gauge.xlsx", index=False, header=False
    )
    (record,) = reader.records(Sources([TableSource(file=tmp_path / "gauge.xlsx")]))
    np.testing.assert_allclose(record.values, FLOW, atol=1e-6)


@pytest.mark.parametrize("layout", MONTHLY)
def test_monthly_flow_needs_no_setting(read, layout):
    record = read(MONTHLY[layout])
    assert record.kind == "monthly"
    np.testing.assert_allclose(record.values, MONTHS.reindex(FLOW.index, method="ffill"), atol=1e-6)


@pytest.mark.parametrize(
    ("layout", "settings"),
    [
        ("grdc", {"columns": {"date": "YYYY-MM-DD", "flow": "Value"}, "missing": [-999]}),
        ("usgs", {"columns": {"date": "datetime", "flow": "1234_00060_00003"}}),
        ("three columns", {"columns": {"date": ["year", "month", "day"]}}),
    ],
)
def test_settings_that_say_the_same_change_nothing(read, layout, settings):
    record = read(DAILY[layout], constants={"subbasin": "catchment"}, **settings)
    np.testing.assert_allclose(record.values, FLOW, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (usgs() + usgs("09999998", "77_00060_00003"), "'09999999' and '09999998' both stand"),
        (usgs(column="1234_00065_00003"), "no mean discharge"),
        (usgs(column="tz_cd\t1234_00060"), "not daily or monthly means"),
        (DAILY["camels"].replace("2000 01 03", "2000 01 33"), "cell B3 "),
        (DAILY["grdc"].replace("2000-01-03;--:--;", "2000-01-03;--:--;x"), "cell C8 "),
        (DAILY["camels"] + "\n" * 5_000_001, "limit of 5,000,000 rows"),
    ],
    ids=["two sites", "stage", "instants", "camels cell", "grdc cell", "long"],
)
def test_faults_are_named_by_their_place_in_the_file(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_catchments_flow_may_have_its_own_file(command, tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "draw", lambda *given: None)
    WEATHER.to_csv(tmp_path / "weather.csv")
    (tmp_path / "flow.txt").write_text(DAILY["camels"])
    place = ("--plugin", "bucket", "--area", AREA, "--latitude", LATITUDE, "--out", tmp_path / "out")
    files = (tmp_path / "weather.csv", "--flow", tmp_path / "flow.txt")
    code, printed = command("calibrate", "gauge", *files, *place, "--check", "2001:2003")
    assert (code, "Read in cfs" in printed) == (0, True)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out/flow.csv")["observed"], FLOW / MM_A_DAY, atol=1e-6)


def test_a_file_of_caravan_is_a_whole_catchment(command, tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "draw", lambda *given: None)
    table = synthetic.gauge("bucket", {})
    names = ["total_precipitation_sum", "temperature_2m_mean", "potential_evaporation_sum", "streamflow"]
    table.set_axis(names, axis=1).to_xarray().to_netcdf(file := tmp_path / "camels_09999999.nc")
    place = ("--plugin", "bucket", "--area", AREA, "--latitude", LATITUDE, "--out", tmp_path / "out")
    assert command("calibrate", "gauge", file, *place, "--check", "2001:2003")[0] == 0
    assert pd.read_csv(tmp_path / "out/scores.csv")["nse"].min() == pytest.approx(1)

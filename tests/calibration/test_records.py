"""Monthly flow, means, storage, regions and scoring, on flow that known parameters have made."""

import numpy as np
import pandas as pd
import pytest
import yaml

import coupler
from calibration import synthetic
from calibration.synthetic import AREA, LATITUDE, PERIODS, all_but, fitted
from calibration.test_basin import FREE, LOWER, TABLES, UPPER, write_study
from coupler_hydro.calibration import charts, search

NAMES = ("hill", "spring", "plain", "mouth")
DRAW = charts.draw


@pytest.fixture(autouse=True)
def no_charts(monkeypatch):
    monkeypatch.setattr(charts, "draw", lambda *given: None)


@pytest.fixture
def flow(tmp_path):
    return write_study(tmp_path, "bucket", dict.fromkeys(NAMES, LOWER))


@pytest.fixture
def calibrate(command, tmp_path):
    """Keywords are tables, each written to a file for the flag of its name."""

    def run(*flags, periods=PERIODS, free=FREE, code=0, **tables):
        for name, table in tables.items():
            (file := tmp_path / f"given_{name}.csv").write_text(
                table if isinstance(table, str) else table.to_csv()
            )
            flags += (f"--{name}", file)
        others = ("--out", tmp_path / "out", "--overwrite", "--runs", 100, *all_but("bucket", free))
        ended, printed = command("calibrate", "basin", tmp_path, *periods, *others, *flags)
        assert ended == code, printed
        return printed

    return run


def rows(flow, name="flow"):
    return flow.rename_axis(columns="subbasin").stack().dropna().rename(name)


def values(tmp_path, subbasin):
    table = fitted(tmp_path / "out").query("subbasin in ('', @subbasin)")
    return table.set_index("parameter")["value"][list(FREE)].to_dict()


def scores(tmp_path):
    return pd.read_csv(tmp_path / "out/scores.csv")


@pytest.mark.parametrize(
    "written",
    [
        lambda daily: rows(daily.resample("MS").mean()),
        lambda daily: rows(daily.resample("ME").sum() * 0.0864, "flow [hm3]"),
        lambda daily: rows(daily.resample("MS").sum() * 0.0864, "flow [hm3/month]"),
        lambda daily: rows(daily.resample("MS").transform("mean")),
        lambda daily: rows(pd.concat([daily[:"2001-06"].resample("MS").mean(), daily["2001-07":]])),
    ],
    ids=["means", "volumes", "volumes a month", "copied to each day", "first months then days"],
)
def test_monthly_flow_is_compared_by_month(calibrate, flow, tmp_path, written):
    assert "compared by monthly means" in calibrate(gauges=written(flow[["hill"]]), free=["pet_factor"])
    assert scores(tmp_path)[["step", "count"]].to_numpy().tolist() == [["monthly", 24], ["monthly", 12]]
    assert values(tmp_path, "hill")["pet_factor"] == pytest.approx(1.2, rel=0.01)
    saved = pd.read_csv(tmp_path / "out/flow.csv")["observed [m3/s]"]
    np.testing.assert_allclose(saved, flow["hill"].resample("MS").mean(), rtol=1e-6)


def test_a_catchment_file_may_hold_monthly_depths(command, tmp_path):
    table = synthetic.gauge("bucket", {"pet_factor": 1.2})
    table.assign(**{"flow [mm]": table.pop("flow").resample("MS").sum()}).to_csv(file := tmp_path / "in.csv")
    flags = ("--plugin", "bucket", "--area", AREA, "--latitude", LATITUDE, "--out", tmp_path / "out")
    held = all_but("bucket", ["pet_factor"])
    assert command("calibrate", "gauge", file, *flags, *PERIODS, *held, "--runs", 100)[0] == 0
    assert values(tmp_path, "")["pet_factor"] == pytest.approx(1.2, rel=1e-3)


def test_a_mean_settles_the_volume(calibrate, flow, tmp_path):
    means = f"subbasin,flow,first_year,last_year\nplain,{flow['plain']['2001':'2002'].mean()},2001,2002\n"
    means += f"plain,{2 * flow['plain']['2003'].mean()},2003,2003"
    assert "Only means judge" in calibrate(means=means, free=["pet_factor"])
    assert values(tmp_path, "hill")["pet_factor"] == pytest.approx(1.2, rel=0.01)
    assert scores(tmp_path)["pbias"].tolist() == pytest.approx([0, -50], abs=0.5)


def test_storage_alone_recovers_the_inflow(calibrate, flow, tmp_path, monkeypatch):
    release = 1.1 * flow["hill"].mean()
    (tmp_path / "basin/reservoirs.csv").write_text(f"subbasin,capacity,release\nhill,200,{release}\n")
    stored, storage = 200.0, []
    for inflow in flow["hill"]:
        stored = min(stored + 0.0864 * (inflow - release), 200)
        storage.append(stored)
    weekly = pd.DataFrame({"reservoir": "hill", "storage": storage}, flow.index)[::7]
    monkeypatch.setattr(charts, "draw", DRAW)
    calibrate(storage=weekly, free=["pet_factor"])
    assert values(tmp_path, "hill")["pet_factor"] == pytest.approx(1.2, rel=0.01)
    assert scores(tmp_path)["kge"].min() > 0.95
    assert {path.name for path in (tmp_path / "out").glob("[fs][lt]*")} == {
        "storage_fit.csv",
        "storage_fit_1_hill.png",
    }
    assert "its capacity is 200" in calibrate(storage=weekly.assign(storage=weekly["storage"] * 1e3), code=2)


def test_a_named_dam_is_fitted_under_the_studys_rules(calibrate, flow, tmp_path, monkeypatch):
    """A town below takes all that the lower land yields, and the dam makes up the rest of its demand."""
    monkeypatch.setattr(search, "RESTRAINT", 0)
    local, need = flow["spring"], flow["spring"].max() + 1
    (tmp_path / "basin/subbasins.csv").write_text(TABLES["subbasins"].replace("hill,plain", "hill,spring"))
    (tmp_path / "basin/reservoirs.csv").write_text("subbasin,reservoir,capacity\nhill,High dam,5000\n")
    (tmp_path / "basin/demands.csv").write_text(
        "user,kind,subbasin,flow,reservoir\ncity,town,spring,1,High dam"
    )
    study = yaml.safe_load((tmp_path / "study.yaml").read_text())
    study["inputs"] = {"hydro.required_flow": {"value": float(need), "where": {"user": "city"}}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    storage = 5000 + 0.0864 * (flow["hill"] + local - need).cumsum()
    weekly = pd.DataFrame({"reservoir": "high dam", "storage": storage})[::7]
    start = "subbasin,parameter,value\n,lag,3\nspring,pet_factor,1.2"
    calibrate("--objective", "nse", storage=weekly, parameters=start, free=["pet_factor"])
    assert values(tmp_path, "hill")["pet_factor"] == pytest.approx(1.2, rel=0.01)
    assert scores(tmp_path)["nse"].min() > 0.9999


def test_regions_that_share_gauges_are_fitted_together(calibrate, tmp_path, monkeypatch):
    # The chalk gives a third of one gauge's flow, so the pull to the start would hold its lag a tenth short.
    monkeypatch.setattr(search, "RESTRAINT", 0)
    flow = write_study(tmp_path, "bucket", {"hill": UPPER, "spring": LOWER, "plain": UPPER, "mouth": LOWER})
    regions = "subbasin,region\nhill,granite\nplain,granite\nspring,chalk\nmouth,chalk"
    calibrate("--objective", "nse", gauges=rows(flow[["hill", "plain"]]), regions=regions)
    assert values(tmp_path, "plain") == values(tmp_path, "hill") == pytest.approx(UPPER, rel=0.02)
    assert values(tmp_path, "mouth") == values(tmp_path, "spring") == pytest.approx(LOWER, rel=0.02)


def test_a_gauge_may_lack_either_period(calibrate, flow, tmp_path):
    gauged = pd.concat(
        [flow["hill"]["2003"], flow["plain"][:"2002"], flow["mouth"][:"2000"]], axis=1, sort=True
    )
    printed = calibrate(gauges=rows(gauged))
    assert scores(tmp_path).drop_duplicates("gauge")["period"].tolist() == ["check", "fit"]
    assert ("It is not fitted" in printed, "It is not checked" in printed) == (True, True)
    assert values(tmp_path, "hill") == pytest.approx(LOWER, rel=0.02)


def test_without_years_to_fit_it_only_scores(calibrate, flow, tmp_path):
    calibrate(gauges=rows(flow[["plain"]]))
    assert (tmp_path / "out/flow_band.csv").exists()
    parameters = "parameter,value\npet_factor,1.2\nlag,3"
    calibrate(gauges=rows(1.25 * flow[["plain"]]), parameters=parameters, periods=PERIODS[2:])
    assert values(tmp_path, "plain") == LOWER
    assert scores(tmp_path)[["pbias", "q95_ratio"]].iloc[0].tolist() == pytest.approx([-20, 0.8])
    assert not (tmp_path / "out/flow_band.csv").exists()


def test_gauges_are_found_by_their_codes(calibrate, flow, tmp_path):
    (tmp_path / "basin/gauges.csv").write_text("gauge,subbasin,area\n02001,hill,205\n02002,plain,900")
    coded = flow[["hill", "plain"]].set_axis(["2001", "2002"], axis=1)
    printed = calibrate(gauges=rows(coded).rename_axis(["date", "gauge"]), periods=PERIODS[2:])
    assert scores(tmp_path)["gauge"].unique().tolist() == ["hill", "plain"]
    assert ("'02002' drains 900 km2, but 600" in printed, "02001" in printed) == (True, False)


def test_a_fit_that_invents_water_is_doubted(calibrate, flow, tmp_path):
    assert "bound: pet_factor = 0.6" in calibrate(gauges=rows(4 * flow[["hill"]]), free=["pet_factor"])
    printed = calibrate(gauges=rows(4 * flow[["hill"]]), free=["pet_factor", "exchange_rate"])
    study = {"models.hydro.parameters": str(tmp_path / "out/parameters.csv"), "models.hydro.warm_up_years": 0}
    depth = coupler.run(tmp_path, study)["groundwater_exchange"].sel(subbasin="hill").item()
    assert float(printed.split("'hill' gains ")[1].split()[0]) == pytest.approx(0.2 * depth, abs=0.6)
    printed = calibrate(gauges=rows(flow[["hill"]]), free=[*FREE, "exchange_rate"])
    assert ("bound" in printed, "exchange" in printed) == (False, False)


@pytest.mark.parametrize(
    ("flags", "tables", "message"),
    [
        ((), {}, "nothing to compare with"),
        ((), {"means": "subbasin,flow,first_year,last_year\nhill,2,2001,2003"}, "within neither"),
        ((), {"means": "subbasin,flow,first_year\nhill,2,2001"}, "Give both"),
        ((), {"means": "subbasin,flow\nhill,2000"}, "of the precipitation upstream"),
        ((), {"storage": "subbasin,date,storage\nhill,2001-01-01,2"}, "has no dam"),
        (
            (),
            {"gauges": "subbasin,date,flow\nhill,2001-01-01,2\nhill,2002-01-01,3"},
            "neither daily nor monthly",
        ),
        (
            (),
            {"means": "subbasin,flow\nhill,2", "gauges": "subbasin,date,flow\nhill,2001-01-01,2"},
            "one record",
        ),
        (
            (),
            {"means": "subbasin,flow\nhill,2", "regions": "subbasin,region\nmouth,coast"},
            "no region drains",
        ),
        (("--shared",), {"means": "", "regions": ""}, "either that or --regions"),
        (("--step", "daily"), {"means": ""}, "does nothing without --gauges"),
    ],
)
def test_bad_records_are_refused(calibrate, flow, tmp_path, flags, tables, message):
    assert message in calibrate(*flags, code=2, **tables)
    assert not (tmp_path / "out").exists()


def test_a_likely_code_among_the_flows_is_noted(calibrate, flow):
    flow.loc["2001-05-05", "hill"] = 999.9
    assert "'missing: [999.9]' in --read" in calibrate(gauges=rows(flow[["hill"]]), periods=PERIODS[2:])

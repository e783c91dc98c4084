"""A river of four sub-basins: `hill` and `spring` feed `plain`, where a farm irrigates, and then `mouth`."""

import numpy as np
import pandas as pd
import pytest
import yaml

import coupler
from calibration import synthetic
from calibration.synthetic import PERIODS, all_but, fitted
from coupler_hydro.calibration import charts

TABLES = {
    "subbasins": """subbasin,downstream,latitude,longitude,travel_time
mouth,,45,0,0
plain,mouth,45,0,1
spring,plain,45,0,0
hill,plain,45,0,0""",
    "hrus": "hru,subbasin,area,elevation,soil,cover\n"
    + "\n".join(f"{name},{name},20000,0,loam,grass" for name in ("mouth", "plain", "spring", "hill")),
    "soils": "soil,depth,available_water\nloam,300,0.15\nloam,1000,0.15",
    "covers": "cover,min_leaf_area,sowing_day,harvest_day\ngrass,3,1,365\nmaize,0,120,270",
    "crops": "crop,cover,irrigated\nmaize,maize,yes",
    "herus": "agent,hru,area\nfarm,plain,5000",
    "stations": "station,latitude,longitude,elevation\nmast,45,0,0",
}
INPUTS = {"hydro.crop_area": 5000, "hydro.irrigation": 2e7, "hydro.water_allotment": 2e7}
FREE = ("pet_factor", "lag")
UPPER, LOWER = {"pet_factor": 0.75, "lag": 1.6}, {"pet_factor": 1.2, "lag": 3.0}


def write_study(folder, plugin, truths):
    """Also writes the flow at `hill` and `plain` that the true parameters, by sub-basin, give."""
    (folder / "basin").mkdir()
    for name, text in TABLES.items():
        (folder / "basin" / f"{name}.csv").write_text(text)
    synthetic.weather().to_csv(folder / "basin/weather.csv")
    hydro = {"plugin": plugin, "data": "basin", "warm_up_years": 1}
    (folder / "study.yaml").write_text(yaml.safe_dump({"models": {"hydro": hydro}, "inputs": INPUTS}))
    with coupler.baseline_models(folder) as models:
        model = models["hydro"]
        names = list(model.labels["subbasin"])
        values = {name: [truths[subbasin][name] for subbasin in names] for name in FREE}
        flow = pd.DataFrame(model.simulation.daily_flow(values, model.farming()).T, columns=names)
    flow.index = synthetic.weather().index
    gauged = flow[["plain", "hill"]].rename_axis(columns="subbasin").stack().rename("flow")
    gauged.to_csv(folder / "gauges.csv")
    return flow


@pytest.fixture
def calibrate(command, tmp_path):
    def run(plugin, *flags):
        files = (tmp_path, "--gauges", tmp_path / "gauges.csv", "--out", tmp_path / "out")
        return command("calibrate", "basin", *files, *PERIODS, "--runs", 120, *all_but(plugin, FREE), *flags)

    return run


@pytest.mark.parametrize("plugin", ["bucket", "swat_like"])
def test_each_gauge_recovers_the_parameters_of_its_own_land(calibrate, tmp_path, plugin):
    truths = {"hill": UPPER, "spring": LOWER, "plain": LOWER, "mouth": {"pet_factor": 1.0, "lag": 1.0}}
    true_flow, out = write_study(tmp_path, plugin, truths), tmp_path / "out"
    code, printed = calibrate(plugin)
    assert code == 0, printed
    assert "1 sub-basin(s) drain to no gauge" in printed
    values = fitted(out).set_index(["subbasin", "parameter"])["value"]
    for subbasin, truth in truths.items():
        assert values[subbasin].to_dict() == pytest.approx(truth, rel=0.02)
    scores = pd.read_csv(out / "scores.csv")
    assert scores["gauge"].tolist() == ["hill"] * 4 + ["plain"] * 4
    assert (scores["kge"] > 0.995).all()
    assert sorted(path.stem for path in out.glob("*.png")) == [
        *("flow_duration_1_hill", "flow_duration_2_plain", "hydrograph_1_hill", "hydrograph_2_plain")
    ]

    results = coupler.run(tmp_path, {"models.hydro.parameters": str(out / "parameters.csv")})
    streamflow = results["streamflow"].squeeze(drop=True).to_series()
    assert streamflow.to_dict() == pytest.approx(true_flow["2001":].mean().to_dict(), rel=0.005)
    written = pd.read_csv(out / "flow.csv").query("date >= '2001'").groupby("subbasin")["simulated [m3/s]"]
    np.testing.assert_allclose(written.mean(), streamflow[["hill", "plain"]], rtol=1e-7)
    assert results["withdrawal"].sum() > 1e7


def test_shared_parameters_reach_ungauged_land_too(calibrate, tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "draw", lambda *given: None)
    write_study(tmp_path, "bucket", dict.fromkeys(("hill", "spring", "plain", "mouth"), LOWER))
    (tmp_path / "basin/parameters.csv").write_text("parameter,value\nseepage_days,44\n")
    assert calibrate("bucket", "--shared")[0] == 0
    table = fitted(tmp_path / "out")
    assert set(table["subbasin"]) == {""}
    values = table.set_index("parameter")["value"]
    assert values[list(FREE)].to_dict() == pytest.approx(LOWER, rel=0.02)
    assert values["seepage_days"] == 44


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",hill,", ",hills,", "Did you mean 'hill'"),
        (",flow", ",flow [l/s]", "of the precipitation upstream"),
        ("\n200", "\n160", "0 day(s) of flow"),
        ("date,subbasin", "date,station", "no column 'subbasin'"),
    ],
)
def test_bad_gauges_are_refused(calibrate, tmp_path, old, new, message):
    write_study(tmp_path, "bucket", dict.fromkeys(("hill", "spring", "plain", "mouth"), LOWER))
    file = tmp_path / "gauges.csv"
    file.write_text(file.read_text().replace(old, new))
    code, printed = calibrate("bucket")
    assert (code, message in printed, (tmp_path / "out").exists()) == (2, True, False), printed


def test_a_study_without_a_basin_is_refused(calibrate, tmp_path):
    (tmp_path / "activities.csv").write_text("agent,crop,area,price,yield,cost,water\na,rye,9,200,3,100,0\n")
    (tmp_path / "study.yaml").write_text("models: {micro: {plugin: lp, data: .}}")
    (tmp_path / "gauges.csv").touch()
    code, printed = calibrate("bucket")
    assert (code, "has 0 models to calibrate" in printed) == (2, True), printed

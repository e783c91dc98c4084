import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import coupler
from calibration import synthetic
from calibration.synthetic import AREA, LATITUDE, MM_A_DAY, PERIODS, all_but, fitted
from coupler_hydro.calibration import charts

TRUTHS = {
    "bucket": {"soil_factor": 0.8, "runoff_capacity": 40.0, "lag": 2.5, "pet_factor": 1.15},
    "swat_like": {"curve_number_change": 0.15, "baseflow_days": 8.0, "lag": 2.5, "pet_factor": 0.8},
}


@pytest.fixture(scope="module")
def table():
    return synthetic.gauge("bucket", TRUTHS["bucket"]).round(5)


@pytest.fixture
def no_charts(monkeypatch):
    monkeypatch.setattr(charts, "draw", lambda *given: None)


@pytest.fixture
def calibrate(command, tmp_path):
    """Later flags replace earlier ones."""

    def run(table, *flags, plugin="bucket"):
        file = tmp_path / "gauge.csv"
        file.write_text(table if isinstance(table, str) else table.to_csv(), encoding="utf-8")
        place = ("--area", AREA, "--latitude", LATITUDE, "--out", tmp_path / "out", "--runs", 100)
        free = all_but(plugin, TRUTHS[plugin])
        return command("calibrate", "gauge", file, "--plugin", plugin, *place, *PERIODS, *free, *flags)

    return run


@pytest.mark.parametrize("plugin", TRUTHS)
def test_known_parameters_are_recovered_and_run_as_a_study(calibrate, tmp_path, plugin):
    table, out = synthetic.gauge(plugin, TRUTHS[plugin]), tmp_path / "out"
    table.loc["2002-03-01":"2002-04-15", "flow"] = np.nan
    code, printed = calibrate(table, "--runs", 300, "--objective", "nse", plugin=plugin)
    assert code == 0, printed
    values = fitted(out).set_index("parameter")["value"]
    assert values[list(TRUTHS[plugin])].to_dict() == pytest.approx(TRUTHS[plugin], rel=0.02)

    flow = pd.read_csv(out / "flow.csv", index_col="date", parse_dates=True)
    assert list(flow) == ["observed", "simulated"]
    np.testing.assert_allclose(flow["observed"], table["flow"], rtol=1e-7)
    scores = pd.read_csv(out / "scores.csv")
    assert scores["count"].tolist() == [730 - 46, 22, 365, 12]
    assert (scores[["nse", "kge"]] > 0.995).all(axis=None)
    for name in ("hydrograph", "flow_duration"):
        simulated_colour = np.array([0xD5, 0x5E, 0x00]) / 255
        assert (abs(imread(out / f"{name}.png")[..., :3] - simulated_colour).max(axis=2) < 0.2).sum() > 1000

    streamflow = coupler.run(out / "study.yaml")["streamflow"].item()
    assert streamflow == pytest.approx(MM_A_DAY * flow.loc["2001":, "simulated"].mean(), rel=1e-7)


@pytest.mark.usefixtures("no_charts")
class TestWithoutCharts:
    def test_flow_outside_the_fitting_years_has_no_say(self, calibrate, table, tmp_path):
        assert calibrate(table)[0] == 0
        before = fitted(tmp_path / "out")
        changed = table.assign(flow=table["flow"] * np.where(table.index.year.isin([2001, 2002]), 1, 2))
        assert calibrate(changed, "--overwrite")[0] == 0
        pd.testing.assert_frame_equal(fitted(tmp_path / "out"), before, check_exact=True)
        scores = pd.read_csv(tmp_path / "out/scores.csv")
        assert scores["pbias"].tolist() == pytest.approx([0, 0, -50, -50], abs=2)

    def test_each_objective_wins_on_its_own_score(self, calibrate, table, tmp_path):
        noise = np.random.default_rng(0).lognormal(0, 0.4, len(table))
        scores = {}
        for objective in ("nse", "kge", "kge_sqrt"):
            assert (
                calibrate(table.assign(flow=table["flow"] * noise), "--objective", objective, "--overwrite")[
                    0
                ]
                == 0
            )
            scores[objective] = pd.read_csv(tmp_path / "out/scores.csv").iloc[0]
        assert max(scores, key=lambda name: scores[name]["nse"]) == "nse"
        assert max(scores, key=lambda name: scores[name]["kge"]) == "kge"

    @pytest.mark.parametrize(
        ("headings", "factor"),
        [
            ({"flow": "flow [m3/s]"}, MM_A_DAY),
            ({"flow": "Flow (l/s)", "precipitation": "precipitation [mm]", "pet": "PET [mm/d]"}, 5000),
            ({"flow": "flow [mm]", "pet": "pet [mm]"}, 1),
            ({"flow": "Qmmd", "precipitation": "Ptot", "pet": "Evap", "temperature": "Temp"}, 1),
        ],
    )
    def test_units_and_other_names_give_the_same_catchment(
        self, calibrate, table, tmp_path, headings, factor
    ):
        code, printed = calibrate(table.assign(flow=table["flow"] * factor).rename(columns=headings))
        assert code == 0, printed
        np.testing.assert_allclose(pd.read_csv(tmp_path / "out/flow.csv")["observed"], table["flow"])
        weather = pd.read_csv(tmp_path / "out/basin/weather.csv")
        np.testing.assert_allclose(weather[list(table)[:3]], table.iloc[:, :3])

    def test_gaps_and_a_missing_pet_are_reported(self, calibrate, table):
        table = table.assign(tmin=table["temperature"] - 5, tmax=table["temperature"] + 5)
        table = table.drop(columns=["pet", "temperature"], index=table.index[500:503])
        table.loc[pd.Timestamp("1990-01-01"), "flow"] = 1.0
        code, printed = calibrate(table)
        assert code == 0, printed
        assert "precipitation 3 (" in printed
        assert "Hargreaves" in printed

    def test_read_settles_what_the_file_leaves_open(self, calibrate, table, tmp_path):
        table = table.rename(columns={"flow": "caudal"})
        table.loc["2001-06-01", "caudal"] = -999
        code, printed = calibrate(table)
        assert (code, "'columns: {flow: ...}' in --read" in printed) == (2, True)
        assert calibrate(table, "--read", "{columns: {flow: caudal}, missing: ['-999.0']}")[0] == 0
        assert pd.read_csv(tmp_path / "out/flow.csv")["observed"].isna().sum() == 1

    def test_other_results_are_replaced_only_when_asked(self, calibrate, table, tmp_path):
        assert calibrate(table)[0] == calibrate(table)[0] == 0
        stale, own = tmp_path / "out/hydrograph_2_weir.png", tmp_path / "out/hydrograph_notes.png"
        stale.touch(), own.touch()
        code, printed = calibrate(table, "--seed", 1)
        assert (code, "add --overwrite" in printed, stale.exists()) == (2, True, True)
        assert calibrate(table, "--seed", 1, "--overwrite")[0] == 0
        assert (stale.exists(), own.exists()) == (False, True)


def test_the_input_is_never_replaced(command, table, tmp_path):
    table.to_csv(file := tmp_path / "flow.csv")
    flags = ("--plugin", "bucket", "--area", 1, "--latitude", 0, "--out", tmp_path, "--overwrite")
    code, printed = command("calibrate", "gauge", file, *PERIODS, *flags)
    assert (code, "would replace" in printed, file.read_text()) == (2, True, table.to_csv())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--fit", "2002:2001"), "like 2000:2008"),
        (("--fit", "2001"), "like 2000:2008"),
        (("--check", "2002:2003"), "both hold 2002"),
        (("--check", "2003:2010"), "the weather covers 2000-2003"),
        (("--fit", "2000:2000"), "1 day(s) of flow after the first year"),
        (("--area", "nan"), "area in km2"),
        (("--area", "0"), "area in km2"),
        (("--latitude", "95"), "between -90 and 90"),
        (("--plugin", "swatplus"), "'bucket', 'swat_like'"),
        (("--hold", "lags"), "Did you mean 'lag'"),
        (all_but("bucket", ()), "no parameter to fit"),
        (("--read", "{date: x}"), "--read: date"),
        (("--read", "[1"), "write it like"),
        (("--out", f"{__file__}/out"), "not a folder that can be written to"),
    ],
)
def test_bad_flags_are_refused(calibrate, table, tmp_path, flags, message):
    code, printed = calibrate(table, *flags)
    assert (code, message in printed, (tmp_path / "out").exists()) == (2, True, False), printed


def without_a_year_of_rain(table):
    return table.assign(precipitation=table["precipitation"].where(table.index.year != 2001))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: "", "gauge.csv"),
        (lambda table: table.drop(columns="temperature"), "no temperature"),
        (lambda table: table.assign(flow=np.nan), "holds no value"),
        (lambda table: table.assign(flow=1.0), "never changes"),
        (lambda table: table.assign(flow=table["flow"].mask(table.index == "2000-01-03", -999)), "cell E4"),
        (lambda table: table.assign(flow=1000 * table["flow"]), "Read in mm/d"),
        (lambda table: table.rename(columns={"flow": "flow [kg]"}), "flow [kg]"),
        (lambda table: table.assign(temperature=table["temperature"] + 273), "above 60"),
        (lambda table: pd.concat([table, table[:1]]), "already in row 2"),
        (lambda table: table[::30], "precipitation is missing"),
        (without_a_year_of_rain, "leave the year out."),
    ],
)
def test_bad_files_are_refused(calibrate, table, tmp_path, spoil, message):
    code, printed = calibrate(spoil(table))
    assert (code, message in printed, (tmp_path / "out").exists()) == (2, True, False), printed

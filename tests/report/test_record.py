"""How well a run matches the record, against records made from its own results."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coupler
from coupler import plots
from coupler.report import render_report
from coupler.report.sections import Report
from crops import valley


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = valley.write(tmp_path_factory.mktemp("valley"), valley.with_dam(), years=4)
    coupler.run(folder, out=folder / "truth")
    return folder


@pytest.fixture
def months(study):
    return pd.read_csv(study / "truth/monthly.csv")


def told(results):
    return " ".join(Report(results).section("record").paragraphs)


def observing(study, tmp_path, kind, table, fitted=None):
    table.to_csv(tmp_path / "seen.csv", index=False)
    named = {kind: str(tmp_path / "seen.csv"), "fitted": {} if fitted is None else {kind: fitted}}
    return coupler.run(study, {"observations": named})


def test_a_run_without_records_says_so_in_its_answer_too(results, answer_of):
    assert told(results).startswith("Nothing in this run was compared with a record")
    assert "There is no record for the river's flow" in told(results)
    assert "These results were not compared" in answer_of(render_report(results))


def test_fitted_years_are_scored_apart_and_the_others_are_told(study, months, tmp_path):
    months.loc[months["month"] >= "2004", "streamflow [m3/s]"] /= 1.25
    results = observing(study, tmp_path, "flow", months, [1990, 2003])
    scores = plots.tables(results)["flow_scores"].set_index("Parameters")
    assert scores["Bias [%]"].to_dict() == pytest.approx({"Fitted": 0, "Not fitted": 25}, abs=1e-6)
    assert list(scores["Months"]) == [24, 24]
    assert f"a KGE of {1 - 0.25 * 2**0.5:.2f}" in told(results)
    assert "were not fitted to these years" in told(results)
    assert "There is no record for the water in reservoirs or the crops' yields" in told(results)
    assert "Nothing" not in told(results)


@pytest.mark.parametrize(
    ("first", "fitted", "words"), [(2003, True, "no independent test"), (1981, None, "does not say")]
)
def test_a_mean_flow_is_set_beside_its_own_years_if_the_weather_has_them(
    study, months, tmp_path, first, fitted, words
):
    kept = months[months["month"].between("2003", "2004-12")] if first == 2003 else months
    mean = np.average(
        kept["streamflow [m3/s]"], weights=pd.PeriodIndex(kept["month"], freq="M").days_in_month
    )
    seen = {
        "subbasin": "river",
        "name": "Bridge",
        "flow [l/s]": 1000 * mean / 1.2,
        "first_year": first,
        "last_year": 2004,
    }
    results = observing(study, tmp_path, "mean_flow", pd.DataFrame([seen]), fitted)
    assert plots.tables(results)["mean_flow_scores"]["Error [%]"].item() == pytest.approx(20, abs=1e-6)
    assert "out by +20.0% at Bridge" in told(results)
    assert words in told(results)
    assert ("may not be those of the record" in told(results)) == (first == 1981)


def test_a_record_of_other_years_is_no_comparison(study, months, tmp_path):
    results = observing(
        study, tmp_path, "flow", months.assign(month=months["month"].str.replace("200", "195"))
    )
    assert told(results).startswith("Nothing in this run was compared")


@pytest.mark.parametrize(
    ("row", "fitted", "words"),
    [
        ({"subbasin": "rivr"}, None, "'river'"),
        ({"first_year": 2001}, None, "both or neither"),
        ({"first_year": 2001, "last_year": 1999}, None, "before the first"),
        ({}, [2004, 2001], "run backwards"),
    ],
)
def test_a_bad_record_is_refused(study, tmp_path, row, fitted, words):
    with pytest.raises(coupler.InputError, match=words):
        observing(
            study, tmp_path, "mean_flow", pd.DataFrame([{"subbasin": "river", "flow": 1} | row]), fitted
        )


def test_a_study_with_a_record_of_its_river_still_runs_on_another_river_or_none(study, tmp_path):
    gauges = pd.DataFrame({"subbasin": ["river", "sea"], "flow": 1})
    results = observing(study, tmp_path, "mean_flow", gauges)
    assert list(plots.tables(results)["mean_flow_scores"]["Gauge"]) == ["River"]
    assert "no sub-basin sea" in results.attrs["notes"]
    dry = {"observations.mean_flow": tmp_path / "seen.csv", "models.hydro": None, "coupling.protocols": []}
    results = coupler.run(study, dry)
    assert told(results).startswith("Nothing in this run was compared")
    assert "observations.mean_flow" in str(results.attrs)


def test_several_dams_are_also_scored_as_their_sum(study):
    results = xr.load_dataset(study / "truth/results.nc")
    results = results.isel(subbasin=[0, 0]).assign_coords(subbasin=["upper", "lower"])
    stored = pd.read_csv(study / "truth/monthly.csv").set_index("month")["reservoir_storage [m3]"]
    # Errors that cancel, and a month that one dam lacks.
    seen = {"upper": (1.1 * stored).to_dict(), "lower": (0.9 * stored)[1:].to_dict()}
    results.attrs["observations"] = json.dumps({"storage": seen})
    scores = plots.tables(results)["storage_scores"].set_index("Place")
    assert scores.loc["All 2 together", ["Months", "NSE"]].tolist() == pytest.approx([47, 1])
    assert scores.loc["Upper", "Bias [%]"] == pytest.approx(100 / 1.1 - 100)
    assert "over 2 places" in told(results)
    assert "For all 2 together in 2002\N{EN DASH}2005, the NSE is 1.00" in told(results)

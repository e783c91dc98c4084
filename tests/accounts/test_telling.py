"""The cost in the report, the summary and an ensemble."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coupler
from accounts.vale import CHARGE, write_study
from coupler import plots
from coupler.report.sections import Report

ALONE = {"models.macro": None}
SWEEP = {"micro.water_charge": {"from": 0, "to": 0.1, "step": 0.02}}


def answer(results):
    return " ".join(finding.text for finding in Report(results).section("answer").findings)


def test_the_report_leads_with_the_cost_in_the_farms_own_objective(run):
    results = run(ALONE, sweep=SWEEP, scenarios={})
    text = answer(results)
    assert text.startswith(
        "The cost to society is 4.17 million EUR a year. Farmers lose 15.8 million EUR and"
    )
    assert "That is 0.0500 EUR for each m³ no longer withdrawn" in text
    assert "lose 208 full-time jobs" in text
    table = plots.tables(results)["scenarios"]
    (per_m3,) = [table[column] for column in table if "per m³" in column]
    np.testing.assert_allclose(per_m3[1:], results.swept[1:] / 2, rtol=1e-6)


@pytest.mark.parametrize("worth", [0.06, "60 EUR/dam3", "0.06 EUR m-3"])
def test_the_best_charge_is_the_worth_of_the_water(run, worth):
    results = run(ALONE, sweep=SWEEP, scenarios={}, appraisal={"water_value": worth})
    assert "best water charge of those tried is 0.06 EUR/m³, with a net benefit of 1.50 million" in answer(
        results
    )


def test_a_best_charge_at_the_end_of_the_sweep_is_doubted(run):
    assert "higher one may do" in answer(run(ALONE, sweep=SWEEP, scenarios={}, appraisal={"water_value": 1}))
    assert "No water charge" in answer(run(ALONE, sweep=SWEEP, scenarios={}, appraisal={"water_value": 0}))


def test_with_an_economy_the_cost_is_split_three_ways_and_jobs_only_move(tmp_path, command):
    code, printed = command("run", write_study(tmp_path), "--out", tmp_path / "out")
    assert code == 0
    assert "cost to society" in printed
    results = xr.load_dataset(tmp_path / "out" / "results.nc")
    text, summary = answer(results), pd.read_csv(tmp_path / "out" / "summary.csv").iloc[1]
    assert "everyone else loses" in text
    assert "assumed to employ all its labour" in text
    assert "no measure" not in text
    assert summary["social_cost [EUR]"] == pytest.approx(-summary["equivalent_variation [EUR]"])
    assert {"cost_by_bearer", "welfare_by_region"} <= {c.name for c in Report(results).section("cost").charts}


def test_a_link_by_land_shows_no_welfare(run):
    results = run(coupling={"protocols": ["land_use", "price"], "land_coverage": 0.4})
    assert "welfare_by_region" not in {chart.name for chart in Report(results).section("cost").charts}
    assert "cost to society is 4.17 million" in answer(results)


def test_only_one_set_of_books_can_cost_a_shock_to_the_economy(run):
    fewer = {"fewer": {"macro.labour_ratio": 0.99}}
    by_land = run(scenarios=fewer, coupling={"protocols": ["land_use", "price"], "land_coverage": 0.4})
    assert np.isnan(by_land.social_cost[1])
    assert "cost to society" not in answer(by_land)
    assert run(scenarios=fewer).social_cost[1] == pytest.approx(0.01e6 * 1290, rel=0.01)


def test_an_economy_alone_tells_of_its_welfare(run):
    results = run({"models.micro": None}, scenarios={"fewer": {"macro.labour_ratio": 0.99}})
    # Cobb-Douglas income goes as labour to the power of its share.
    lost = 2180 * (1 - 0.99 ** (1290 / 2180))
    assert f"changes by \N{MINUS SIGN}{lost:.1f} million EUR" in answer(results)


def test_water_saved_is_that_used_up_and_less_rain_saves_none():
    scenarios = CHARGE | {"drier": {"hydro.precipitation_factor": 0.9}}
    changes = {"models.micro.plugin": "pmp", "models.hydro.plugin": "bucket", "appraisal.water_value": 0.1}
    results = coupler.run("douro", ALONE | changes | {"sweep": None, "scenarios": scenarios}).squeeze("year")
    consumed = ((results.evapotranspiration + results.consumption) * results.subbasin_area).sum(
        "subbasin"
    ) * 1000
    saved, charge = float(consumed[0] - consumed[1]), results.sel(scenario="charge")
    assert 0.5 < saved / charge.water_saved < 0.9
    assert charge.social_cost_per_m3 == pytest.approx(float(charge.social_cost) / saved)
    assert charge.net_benefit == pytest.approx(0.1 * saved - float(charge.social_cost))
    assert consumed[2] < consumed[1]
    assert np.isnan([results.net_benefit[2], results.social_cost_per_m3[2]]).all()


def test_an_ensemble_of_both_economies_ranks_by_net_benefit(tmp_path, command):
    ensemble = {
        "models": {"macro": ["cge", "io"]},
        "objective": {"net_benefit": 1},
        "least_policy": {
            "input": "micro.water_charge",
            "from": 0,
            "to": 0.2,
            "outcome": "social_cost",
            "at_least": 1.5e6,
        },
    }
    study = {"sweep": SWEEP, "scenarios": {}, "appraisal": {"water_value": 0.06}, "ensemble": ensemble}
    study |= {"coupling": {"land_coverage": 0.0001}}
    code, printed = command(
        "ensemble", write_study(tmp_path, size=1e4, **study), "--out", tmp_path / "out", "--workers", 1
    )
    assert code == 0, printed
    results = xr.load_dataset(tmp_path / "out" / "results.nc")
    assert results.swept[results.max_regret.argmin("scenario")] == 0.06
    np.testing.assert_allclose(results.least_policy, 0.06, rtol=0.01)
    text = answer(results)
    assert "4.17 million EUR with cge and 4.17 million EUR with io" in text
    assert "io re-employs nothing" in text

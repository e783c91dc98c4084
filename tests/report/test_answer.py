"""The opening sentences, on toy models with closed forms and on runs that went wrong."""

import json
import math
import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import coupler
from coupler import plots
from coupler.report import render_report, wording
from toys import write_study

CHARGE = {"charge": {"micro.water_charge": 0.1}}


def value_of(text):
    number, *rest = text.replace(wording.MINUS, "-").replace(",", "").rstrip("%").split()
    return float(number) * (1e6 if rest[:1] == ["million"] else 1)


@pytest.fixture
def tell(tmp_path, toy_plugin, answer_of):
    """Runs a toy study, and returns the opening of its report even if it fails."""

    def run(roles, **sections):
        try:
            results = coupler.run(write_study(tmp_path, roles, **sections))
        except coupler.SolveError as error:
            results = error.results
        return answer_of(render_report(results))

    return run


def test_a_charge_is_told_as_its_closed_form(tell):
    text = tell(["micro"], scenarios=CHARGE)
    # 80 ha of maize, at 5,000 m3 and 2,000 EUR a hectare, shrink by exp(-0.5).
    kept = math.exp(-0.5)
    saved, lost = 400_000 * (1 - kept), 160_000 * (1 - kept) + 40_000 * kept
    assert f"irrigation falls by {round(saved, -3):,.0f} m³ ({100 * (1 - kept):.1f}%) a year" in text
    assert f"Farm profit falls by {round(lost, -2):,.0f} EUR ({100 * lost / 232_000:.1f}%)" in text
    assert f"{lost / saved:.3f} EUR/m³ profit lost" in text
    assert f"hit hardest is Upper, which loses {100 * 0.75 * lost / 142_000:.1f}%" in text
    assert "water charge set to 0.1" in text
    assert "nothing to converge" in text


def test_the_answer_tells_of_the_largest_change_unless_the_study_chooses(tell):
    scenarios = {name: {"micro.water_charge": charge} for name, charge in [("high", 0.2), ("low", 0.1)]}
    assert tell(["micro"], scenarios=scenarios).startswith("Scenario “High”")
    text = tell(["micro"], scenarios=scenarios, report={"focus": "low"})
    assert text.startswith("Scenario “Low”")
    assert f"runs from {wording.MINUS}63.2% (High) to {wording.MINUS}39.3% (Low)" in text


def test_a_rise_is_no_saving(tell):
    text = tell(["micro"], inputs={"micro.water_charge": 0.1}, scenarios={"free": {"micro.water_charge": 0}})
    assert "more water withdrawn (+64.9%)" in text
    assert "more farm profit" in text
    assert "saved" not in text


def test_a_lone_baseline_gives_its_levels(tell):
    assert "irrigation is 400,000 m³. Farm profit is 232,000 EUR." in tell(["micro"])


def test_a_failed_scenario_is_named_first_and_never_told_of(tell):
    scenarios = CHARGE | {"broken": {"micro.water_charge": 0.5, "faulty.fault": 1}}
    text = tell(["micro", "faulty"], scenarios=scenarios)
    assert text.startswith("Incomplete. 1 of 3 scenarios failed or did not converge: Broken.")
    assert "Scenario “Charge”, against" in text


def test_a_scenario_that_fails_late_is_told_in_its_last_good_year(tell):
    scenarios = {"late": CHARGE["charge"] | {"faulty.fault": {"path": {2020: 0, 2021: 0, 2022: 1}}}}
    years = {"design": "dynamic", "first_year": 2020, "years": 3}
    text = tell(["micro", "faulty"], scenarios=scenarios, coupling=years)
    assert "Late (from 2022)" in text
    assert "“Late” in 2021" in text
    assert f"Over the 2 years, {round(800_000 * (1 - math.exp(-0.5)), -3):,.0f} m³ less" in text


def test_without_a_baseline_no_effect_is_given(tell):
    scenarios = {"fine": CHARGE["charge"] | {"faulty.fault": 0}}
    text = tell(["micro", "faulty"], inputs={"faulty.fault": 1}, scenarios=scenarios)
    assert "Without the baseline, no effect can be given" in text
    assert "falls" not in text


@pytest.mark.parametrize(
    ("coupling", "words"),
    [
        ({}, "Both scenarios converged to an equilibrium."),
        ({"max_iterations": 2}, "Incomplete. 1 of 2 scenarios failed or did not converge"),
        ({"design": "myopic", "years": 2}, "seeks no equilibrium"),
        ({"design": "uncoupled"}, "nothing to converge"),
    ],
)
def test_equilibrium_is_claimed_only_where_it_was_reached(tell, coupling, words):
    text = tell(["micro", "macro"], scenarios=CHARGE, coupling=coupling)
    assert words in text
    assert ("converged" in text) == (not coupling)


def test_gdp_is_a_headline_only_if_the_economy_sees_the_scenario(results, answer_of):
    assert "GDP is no measure of the cost" in answer_of(render_report(results))
    assert not any("GDP" in column for column in plots.tables(results)["scenarios"])
    study = json.loads(results.attrs["study"])
    study["sweep"] = {"macro.demand": study["sweep"]["micro.water_charge"]}
    text = answer_of(render_report(results.assign_attrs(study=json.dumps(study))))
    assert re.search("(less|more) GDP", text)
    assert "no measure" not in text


def test_a_subsidy_is_a_cost_and_a_payment_for_water_is_not(results, answer_of):
    for name, total in (("subsidy_cost", 6e6), ("buyback_payment", 3e6)):
        results[name][-1] = total / results.sizes["agent"]
    lost = float((results.profit[0] - results.profit[-1] - results.charge_revenue[-1]).sum()) + 6e6
    text = answer_of(render_report(results))
    assert f"together lose {lost / 1e6:.2f} million EUR" in text
    assert "Before payments for water, profit falls" in text


@pytest.mark.parametrize("method", ["sobol", "morris"])
def test_an_ensembles_indices_are_drawn_with_their_intervals(tmp_path, toy_plugin, method):
    pytest.importorskip("SALib")
    parameters = {"models.micro.elasticity": {"between": [0.5, 1.5]}, "macro.demand": {"between": [0.9, 1.1]}}
    ensemble = {
        "parameters": parameters,
        "sampling": {"method": method, "size": 4},
        "outcomes": ["water_saved"],
    }
    study = write_study(tmp_path, ["micro", "macro"], scenarios=CHARGE, ensemble=ensemble)
    with coupler.run_ensemble(study, out=tmp_path / "out", workers=1) as results:
        name = "sobol_total" if method == "sobol" else "water_saved_morris_effect"
        middle, half = (
            results[each].sel(scenario="charge").values.ravel() for each in (name, f"{name}_interval")
        )
        table = (
            plots.tables(results)[f"{method}_water_saved"]
            .set_index("Parameter")
            .loc[["Elasticity", "Demand"]]
        )
    divisor = 1e3 if "thousand" in table.columns[-1] else 1
    np.testing.assert_allclose(table.iloc[:, -1] * divisor, middle + half)
    assert f'download="{method}_water_saved.csv"' in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_failed_members_are_counted_by_cause(tmp_path, toy_plugin, answer_of):
    # A Latin hypercube puts exactly two of eight faults in the top quarter, where the model fails.
    ensemble = {"parameters": {"faulty.fault": {"between": [0, 4 / 3]}}, "sampling": {"size": 8}}
    study = write_study(tmp_path, ["micro", "faulty"], scenarios=CHARGE, ensemble=ensemble)
    coupler.run_ensemble(study, out=tmp_path / "out", workers=1).close()
    text = answer_of((tmp_path / "out" / "report.html").read_text("utf-8"))
    assert text.startswith("Incomplete. 2 of 8 members failed")
    assert "(39.3%)" in text
    ((cause, count, _),) = plots.tables(tmp_path / "out")["failures"].values
    assert ("no solution" in cause, count) == (True, 2)


def test_each_design_is_compared_with_its_own_baseline(tmp_path, toy_plugin, command, answer_of):
    study = write_study(tmp_path, ["micro", "macro"], scenarios=CHARGE, coupling={"years": 3})
    assert command("compare", study, "--set", "models.macro.growth=0.1", "--out", tmp_path / "out")[0] == 0
    joined = xr.load_dataset(tmp_path / "out" / "results.nc")
    text = answer_of((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    for design in ("uncoupled", "static", "myopic", "dynamic"):
        alone = coupler.run(study, {"coupling.design": design, "models.macro.growth": 0.1})
        compared = joined.profit.sel(design=design)
        np.testing.assert_allclose(compared, np.broadcast_to(alone.profit, compared.shape), rtol=1e-12)
        before, after = alone.water_use.isel(year=-1).sum("agent").values
        assert f"{100 * (1 - after / before):.1f}% ({design})" in text


def test_a_comparison_names_the_designs_that_failed(tmp_path, toy_plugin, command, answer_of):
    study = write_study(tmp_path, ["micro", "macro"], scenarios=CHARGE, coupling={"max_iterations": 2})
    assert command("compare", study, "--out", tmp_path / "out")[0] == 3
    assert "Charge (static, dynamic)" in answer_of((tmp_path / "out" / "report.html").read_text("utf-8"))


@given(st.floats(1e-12, 1e18), st.sampled_from([-1, 1]), st.sampled_from(["m3", "EUR", "ha", "EUR m-3", "1"]))
def test_an_amount_reads_back_to_three_digits(size, sign, unit):
    assert value_of(wording.amount(sign * size, unit)) == pytest.approx(sign * size, rel=5.01e-3, abs=0)


@given(st.lists(st.floats(-1e6, 1e6).map(lambda value: round(value, 5)), min_size=1, unique=True))
def test_distinct_ticks_never_read_alike(values):
    assert len(set(wording.exact_numbers(values))) == len(values)

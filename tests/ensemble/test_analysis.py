import json
from math import pi

import numpy as np
import pytest
import xarray as xr

import coupler
from toys import write_study

UNIT = {"between": [0, 1]}
LEVELS = {"m": {"low": {"level": 0}, "high": {"level": 4}}}


def run(study, overrides=None, name="out"):
    with coupler.run_ensemble(study, overrides, out=study.parent.parent / name, workers=1) as results:
        return results.load()


@pytest.mark.long
def test_sobol_indices_of_the_ishigami_function(write_ensemble, toy_plugin):
    parameters = {f"m.x{n}": {"between": [-pi, pi]} for n in (1, 2, 3)}
    study = write_ensemble(
        {"parameters": parameters, "sampling": {"method": "sobol", "size": 1024}},
        models={"m": {"plugin": "toy_ishigami"}},
    )
    results = run(study).sel(outcome="m_y", scenario="baseline")
    # The closed form of Ishigami and Homma (1990).
    first, second, joint = (1 + 0.1 * pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * pi**8 * 8 / 225
    whole = first + second + joint
    for name, known in (("sobol_first", [first, second, 0]), ("sobol_total", [first + joint, second, joint])):
        np.testing.assert_allclose(results[name], np.array(known) / whole, atol=0.02)
        assert (abs(results[name] - np.array(known) / whole) <= results[f"{name}_interval"]).all()


def test_morris_effects_of_a_line_are_its_slopes(write_ensemble):
    parameters = {"m.a": UNIT, "m.b": {"between": [0, 2]}, "models.m.level": {"between": [1, 1.5]}}
    results = run(write_ensemble({"parameters": parameters, "sampling": {"method": "morris", "size": 4}}))
    np.testing.assert_allclose(results.m_y_morris_effect.sel(scenario="baseline"), [2, 6, 0.5])


def test_variance_shares_and_bands_of_an_additive_model(write_ensemble):
    climates = {"wet": {"m.b": 0}, "dry": {"m.b": 1}}
    ensemble = {"models": LEVELS, "climates": climates, "parameters": {"m.a": UNIT}, "sampling": {"size": 20}}
    results = run(write_ensemble(ensemble)).isel(scenario=0, year=0)
    variances = np.array([4, 2.25, (2 * results.parameter_m_a).var(), 0])
    assert list(results.source) == ["m", "climate", "parameters", "interactions"]
    np.testing.assert_allclose(
        results.variance_share.sel(outcome="m_y"), variances / variances.sum(), atol=1e-12
    )
    assert results.m_y_spread == pytest.approx(variances.sum() ** 0.5)
    assert results.m_y_quantile.sel(quantile=0.5) == pytest.approx(4.5, abs=0.1)
    assert sorted(set((results.parameter_m_a.values * 20).astype(int))) == list(range(20)), (
        "one in each stratum"
    )


def test_regret_targets_discovery_and_the_least_policy(write_ensemble):
    ensemble = {
        "models": LEVELS,
        "parameters": {"m.a": UNIT, "m.fault": {"between": [0, 0.5]}},
        "sampling": {"size": 40},
        "targets": {"m_y": {"at_least": 2}},
        "objective": {"m_y": "0.002 kEUR", "m_cost": -1},
        "least_policy": {"input": "m.effort", "from": 0, "to": 1.5, "outcome": "m_y", "at_least": 2},
    }
    results = run(write_ensemble(ensemble, sweep={"m.effort": {"values": [1, 3]}}))
    # The objective is 2 effort - effort^2, best at 1.
    np.testing.assert_allclose(results.max_regret, [1, 0, 4], atol=1e-12)
    assert results.regret.attrs["units"] == "EUR"
    np.testing.assert_allclose(results.target_share, [0.5, 0.75, 1])
    box = json.loads(results.attrs["failure_boxes"])["effort=1"]
    assert box["conditions"] == {"m": {"among": ["low"]}, "m.a": {"at_most": pytest.approx(0.5, abs=0.05)}}
    needed = np.maximum(2 - 2 * results.parameter_m_a - 4 * (results.model_m == "high"), 0)
    np.testing.assert_allclose(results.least_policy, needed.where(needed <= 1.5), atol=1.5e-3)
    np.testing.assert_allclose(
        results.least_policy_quantile.sel(quantile=[0.5, 0.75, 0.95]), [0, 1, np.nan], atol=0.05
    )


def test_a_failed_member_is_recorded_and_stops_nothing(write_ensemble, command, tmp_path):
    study = write_ensemble({"parameters": {"m.fault": UNIT}, "sampling": {"size": 10}})
    code, printed = command("ensemble", study, "--workers", 1, "--out", tmp_path / "out")
    assert (code, "9 of 10 members" in printed) == (0, True)
    results = xr.load_dataset(tmp_path / "out" / "results.nc")
    failed = results.parameter_m_fault > 0.9
    assert "model 'm': the fault is too large" in results.failure[failed].item()
    assert (results.m_y.isnull().squeeze() == failed).all()
    assert "the fault is too large" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_changed_input_is_never_mixed_with_old_members(write_ensemble, command, tmp_path):
    study = write_ensemble({"parameters": {"m.a": UNIT}, "sampling": {"size": 4}})
    line = ("ensemble", study, "--workers", 1, "--out", tmp_path / "out")
    command(*line)
    next((tmp_path / "out" / "members").glob("*/2.npz")).write_bytes(b"PK damaged")
    assert "3 of them resumed" in command(*line)[1]
    (study.parent / "data" / "slope.csv").write_text("slope\n5\n")
    assert command(*line)[0] == 2
    assert "resumed" not in command(*line, "--overwrite")[1]
    results = xr.load_dataset(tmp_path / "out" / "results.nc")
    np.testing.assert_allclose(results.m_y.squeeze(), 5 * results.parameter_m_a)


def test_a_member_equals_the_same_study_run_alone(tmp_path, toy_plugin, monkeypatch):
    monkeypatch.setattr("coupler.ensemble.variables.MOST_VALUES_IN_MEMORY", 3)
    ensemble = {"parameters": {"macro.demand": {"between": [0.9, 1.1], "mode": 1}}, "sampling": {"size": 3}}
    (tmp_path / "study").mkdir()
    study = write_study(
        tmp_path / "study", ensemble=ensemble, scenarios={"charged": {"micro.water_charge": 0.1}}
    )
    member = run(study).isel(member=2)
    assert "crop_area" in json.loads(member.attrs["member_details"])
    alone = coupler.run(study, {"inputs.macro.demand": member.parameter_macro_demand.item()})
    for name in ("crop_area", "price_ratio", "water_saved", "iterations"):
        np.testing.assert_array_equal(member[name], alone[name])


@pytest.mark.parametrize(
    ("ensemble", "words"),
    [
        ({"parameters": {"m.efort": UNIT}}, "Did you mean 'm.effort'"),
        ({"climates": {"dry": {"m.rain": 1}}}, r"line \d+ \(ensemble.climates.dry.m.rain\)"),
        ({"targets": {"y": {"at_least": 1}}}, "not one value"),
        ({"objective": {"m_y": 1, "m_cost": 1}}, "cannot be converted"),
        ({"parameters": {"m.a": UNIT}, "sampling": {"method": "sobol", "size": 100}}, "power of 2"),
        ({"models": {"n": ["pmaup"]}}, "no such model"),
        (None, "'ensemble' section"),
    ],
)
def test_a_bad_ensemble_is_refused_before_it_runs(write_ensemble, ensemble, words):
    with pytest.raises(coupler.InputError, match=words):
        run(write_ensemble(ensemble))

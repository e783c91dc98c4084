"""Studies from Python: dictionaries, pandas' tables, classes, and a study that stays loaded."""

import json
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coupler
from coupler import InputError, SolveError
from coupler.study.bundled import find_study
from interop import plain_models
from interop.studies import MARKET, TOYS, plain, toy, years

FARMS = find_study("minimal").parent / "farms"
NOTEBOOK = Path(__file__).parents[2] / "docs" / "example.ipynb"


def test_a_frame_is_read_as_its_file_would_be():
    frame = pd.read_csv(FARMS / "activities.csv")
    study = {"models": {"micro": {"plugin": "pmp", "data": FARMS}}, "inputs": {"micro.water_charge": 0.05}}
    from_file = coupler.run(study)
    for given in (frame, frame.set_index(["agent", "crop"])):
        xr.testing.assert_equal(coupler.run(study, {"models.micro.tables.activities": given}), from_file)
    price = next(name for name in frame if name.startswith("price"))
    # 181.125 is no number in thousands.
    dearer = coupler.run(
        study, {"models.micro.tables.activities": frame.assign(**{price: frame[price] + 1.125})}
    )
    assert 1 < dearer["profit"].sum() / from_file["profit"].sum() < 1.1
    with pytest.raises(InputError, match=r"activities.csv.*price"):
        coupler.run(study, {"models.micro.tables.activities": frame.assign(**{price: "dear"})})


@pytest.mark.parametrize(
    ("setting", "seen"),
    [
        (pd.Series({"east": 2.0}), [[0, 2], [0, 2]]),
        ({"value": pd.Series({"east": 2, "west": 1}).rename_axis("farm"), "unit": "L"}, [[1e-3, 2e-3]] * 2),
        ([{"value": 3}, {"times": pd.Series({"west": 2})}], [[6, 3]] * 2),
        (pd.Series({2020: 1, 2021: 5}).rename_axis("year"), [[1, 1], [5, 5]]),
        (
            pd.DataFrame({"west": [1, 2], "east": [3, 4]}, pd.Index([2020, 2021], name="year")),
            [[1, 3], [2, 4]],
        ),
    ],
)
def test_a_series_sets_an_input_by_label_or_by_year(setting, seen):
    variables = {name: {"dims": ["farm"]} for name in ("given", "seen")}
    models = {"x": plain("Echo", labels={"farm": ["west", "east"]}, variables=variables)}
    study = {"models": models, "coupling": years(2, first_year=2020)}
    np.testing.assert_allclose(coupler.run(study, {"inputs.x.given": setting})["x_seen"][0], seen)
    with pytest.raises(InputError, match="Did you mean 'east'"):
        coupler.run(study, {"inputs.x.given": pd.Series({"eats": 1})})


@pytest.mark.parametrize("own_process", [False, True])
def test_a_class_is_a_model_and_a_new_definition_takes_effect(own_process):
    found = []
    for rise in (300.0, 400.0):

        class Supply(plain_models.Supply):
            slope = rise

        models = {
            "supply": {"bmi": Supply, "own_process": own_process},
            "demand": {"bmi": plain_models.Demand},
        }
        found.append(coupler.run({"models": models, "links": MARKET}))
    assert [each["supply_quantity"].item() for each in found] == pytest.approx([40, 42])
    assert found[0].fingerprint != found[1].fingerprint


def test_a_fault_in_a_dictionary_is_placed():
    with pytest.raises(InputError, match=r"study \(models.x.plugin\).*Did you mean 'pmp'"):
        coupler.run({"models": {"x": {"plugin": "pmpp"}}})


def test_a_loaded_study_answers_as_a_run_would_without_starting_again(monkeypatch):
    study = {"models": TOYS, "coupling": years(2), "inputs": {"hydro.inflow": 0.9}}
    policies = [{"micro.water_charge": 0.05}, {"hydro.inflow": {"times": 0.5}}]
    expected = [coupler.run(study | {"scenarios": {"policy": each}}) for each in policies]
    with coupler.load(study) as loaded:
        monkeypatch.delattr(coupler.Model, "start")
        with pytest.raises(InputError, match=r"solve\('micro.charge'\).*water_charge"):
            loaded.solve({"micro.charge": 1})
        for policy, run in zip(policies, expected, strict=True):
            # The accelerator remembers earlier policies, so the passes differ.
            passes = [name for name in run.variables if "iteration" in name or "residual" in name]
            xr.testing.assert_allclose(loaded.solve(policy).drop_vars(passes), run.drop_vars(passes))
    with pytest.raises(InputError, match="closed"):
        loaded.solve({})


def test_a_loaded_study_outlives_a_scenario_that_fails(tmp_path):
    with coupler.load({"models": {"x": toy("Faulty", data=tmp_path)}}) as loaded:
        with pytest.raises(SolveError, match="no solution"):
            loaded.solve({"x.fault": 1})
        assert loaded.solve({"x.fault": 0})["converged"].all()


def test_the_version_is_that_of_the_package():
    assert coupler.__version__ == metadata.version("hydroecon-coupler")
    assert callable(coupler.plots.tables)


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, names = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"], {"__name__": "notebook"}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
    assert names["saved"].is_monotonic_increasing and names["saved"].iloc[-1] > 0


def test_a_fault_in_an_override_is_told_in_pythons_terms():
    for key in ("coupling.metod", "title.first"):
        with pytest.raises(InputError, match=f"^override {key}"):
            coupler.run("minimal", {key: "plain"})

"""Models with arguments, random numbers, an older BMI, files of their own or labels in tables."""

import json
from pathlib import Path

import numpy as np
import pytest

import coupler
from coupler import InputError, SolveError
from interop.studies import plain, short, write, years


def test_a_scenario_sends_even_the_value_that_an_input_started_with(tmp_path):
    models = {"hill": short("OwnRain")}
    results = coupler.run(write(tmp_path, models=models, scenarios={"dry": {"hill.rain": 0}, "again": {}}))
    assert results["hill_runoff"].values.ravel().tolist() == [150, 0, 150]
    swept = coupler.run(write(tmp_path, models=models, sweep={"hill.rain": {"values": [0, 10]}}))
    assert swept["hill_runoff"].values.ravel().tolist() == [0, 3]


def test_a_seed_makes_a_model_repeat_itself_and_disturbs_no_other(tmp_path):
    sections = {"scenarios": {"hot": {"plate.heating": 5}}, "coupling": years(2)}
    with pytest.raises(SolveError, match="'seed'"):
        coupler.run(write(tmp_path, models={"plate": short("Noisy")}, **sections))
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    results = coupler.run(write(tmp_path, models={"plate": short("Noisy", options={"seed": 7})}, **sections))
    noise = np.random.RandomState(7).random(2).cumsum()
    np.testing.assert_allclose(results["plate_temperature"], [noise, noise + np.array([5, 10])])
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_the_older_get_value_serves(tmp_path):
    results = coupler.run(write(tmp_path, models={"x": {"bmi": "interop.daily_models:Old"}}))
    assert results["x_flow"].values.ravel().tolist() == [3, 4]


def test_arguments_that_the_class_does_not_take_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"Old cannot be made.*'arguments'"):
        coupler.run(write(tmp_path, models={"x": short("Old", {"size": 1})}))


def lake(folder, **arguments):
    (folder / "model").mkdir()
    (folder / "model" / "lake.cfg").write_text("inflow.txt\n")
    (folder / "model" / "inflow.txt").write_text("100\n")
    return {"lake": short("Lake", arguments, options={"config": "model/lake.cfg"})}


def test_a_file_that_the_model_opens_is_hashed_like_a_listed_one(tmp_path):
    results = coupler.run(write(tmp_path, models=lake(tmp_path)))
    names = {Path(path).name for path in json.loads(results.input_hashes)}
    assert names == {"lake.cfg", "inflow.txt", "daily_models.py"}
    assert "'files'" not in results.notes


def test_the_user_is_told_of_a_file_that_is_opened_unseen_or_late(tmp_path):
    models = lake(tmp_path, reads_late=True)
    assert (
        "inflow.txt. List any input among these under 'files'"
        in coupler.run(write(tmp_path, models=models)).notes
    )
    models["lake"]["files"] = ["model"]
    assert "'files'" not in coupler.run(write(tmp_path, models=models)).notes


def test_labels_and_coordinates_come_from_one_table(tmp_path):
    (tmp_path / "farms.csv").write_text("farm,bank\nwest,left\neast,right\n")
    variables = {name: {"dims": ["farm"]} for name in ("given", "seen")}
    model = plain("Echo", labels={"farm": "farms.csv"}, coordinates={"bank": "farm"}, variables=variables)
    inputs = {"x.given": {"value": 2, "where": {"bank": "right"}}}
    results = coupler.run(write(tmp_path, models={"x": model}, inputs=inputs))
    assert results["x_seen"].sel(farm=["west", "east"]).values.ravel().tolist() == [0, 2]

"""The note on a baseline that is far from the farms' data."""

import json

import coupler

ALONE = {"sweep": None}


def notes(changes):
    results = coupler.run("minimal", ALONE | changes)
    return [note for note in json.loads(results.attrs["notes"]) if note.startswith("The baseline is far")]


def test_a_baseline_that_reproduces_the_data_gets_no_note():
    assert notes({"models.micro.plugin": "pmp"}) == []


def test_a_baseline_short_of_water_is_set_beside_the_data():
    # The farms' areas times their depths come to 9.656 hm3.
    (note,) = notes({"models.micro.plugin": "pmp", "inputs.micro.allotment": 2e6})
    assert "4.00 hm3 of water against 9.66 observed (-59%)" in note
    assert "of irrigated crops against 1,550 observed" in note


def test_other_crops_on_the_same_land_are_noted():
    (note,) = notes({"models.micro.plugin": "lp"})
    assert "of the land under other crops than observed" in note

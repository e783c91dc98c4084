import json

import numpy as np
import pytest

import coupler
from coupler.coupling.amounts import AmountReader
from coupler.documents import parse_yaml
from coupler.ensemble.api import planned
from coupler.study.loading import load_study
from studies.two_farms import HEADER, ROWS, WATER, outcome, write_farms


def setting(text):
    return f"scenarios:\n  s:\n    micro.{text}"


@pytest.mark.parametrize(
    "amount", ["2 500 ML", "2500 ML/year", "2.5 Hm3", "2.5 millones de m3", "2.500.000 m3", "2.500 hm3"]
)
def test_an_amount_is_read_as_written(tmp_path, amount):
    water, _, notes = outcome(write_farms(tmp_path, setting(f"allotment: {amount}")))
    assert (water, notes) == ([WATER, 5_000_000], [])


@pytest.mark.parametrize("amount", ["5 cents/m3", "50 EUR/1000m3", "50 EUR/1.000 m3", "+0.05"])
def test_a_charge_is_read_as_written(tmp_path, amount):
    found = outcome(write_farms(tmp_path, setting(f"water_charge: {amount}")))
    assert found == ([WATER, 6_849_781], [1_745_350, 1_194_317], [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (setting("cost_ratio: +10%"), "{times: 1.1}"),
        (setting("cost_ratio: {value: +10, unit: '%'}"), "{times: 1.1}"),
        (setting("cost_ratio: {times: -10 %}"), "{times: 0.9}"),
        (setting("cost_ratio: +0.1"), "{plus: +0.1}"),
        (setting("allotment: -20%"), "{times: 0.8}"),
        (setting("allotment: +500 ML"), "{plus: +500 ML}"),
        (setting("allotment: 2.500 ML"), "may be 2.5 or 2500"),
        (setting("allotment: 500.000"), "may be 500 or 500000"),
        (setting("allotment: 2,500 ML"), "decimals with a point"),
        (setting("water_charge: true"), "not true or false"),
        (setting("water_charge: {value: 0,05}"), "two values of '0,05'"),
        ("sweep: {micro.water_charge: {values: [0,02, 0,04]}}", "two values of '0,02'"),
        ("sweep: {micro.cost_ratio: {values: [1,1, 1,2]}}", "two values of '1,1'"),
        ("sweep: {micro.water_charge: {values: [1,05]}}", "end of a number with a comma"),
        ("sweep: {micro.water_charge: {from: 0, to: 0,1, step: 0.05}}", "two values of '0,1'"),
        ("sweep: {micro.allotment: {values: [1.000, 2.500], unit: ML}}", "may mark thousands"),
        ("sweep: {micro.cost_ratio: {values: [+10, +20], unit: '%'}}", "signed percentages"),
        ("sweep: {micro.water_charge: {values: [0.5, 2], as: times}}", "no value changes this input"),
    ],
)
def test_an_amount_that_would_mislead_is_refused(tmp_path, command, text, words):
    code, printed = command("check", write_farms(tmp_path, text))
    assert (code, words in printed, "study.yaml, line" in printed) == (2, True, True), printed


def test_a_list_without_spaces_is_a_list():
    assert parse_yaml("[[0,5,10], [1,2,\n 3], [0,0.02, 0.04]]", "")[0] == [
        [0, 5, 10],
        [1, 2, 3],
        [0, 0.02, 0.04],
    ]


@pytest.mark.parametrize(("bounds", "kelvin"), [((-20, 20), 2), ((0, 400), 275.15)])
def test_degrees_are_a_change_only_where_the_input_is_one(bounds, kelvin):
    reader = AmountReader(coupler.Input("heat", "K", bounds=bounds), "K", np.zeros(1), print, yearly=True)
    assert reader.read("2 °C", "value", None) == pytest.approx(kelvin)


@pytest.mark.parametrize(
    ("label", "lookalike"), [("1.10", "1.1"), ("1e3", "1000.0"), ("+1", "1"), ("010", "10")]
)
def test_a_label_stays_as_typed(tmp_path, label, lookalike):
    rows = [[label if row[0] == "upstream" else lookalike, *row[1:]] for row in ROWS]
    text = f"scenarios:\n  {label}: {{micro.water_charge: {{value: 0.05, where: {{agent: {label}}}}}}}\n"
    text += f"  {lookalike}: {{micro.water_charge: {{value: 0.05, where: {{agent: [{lookalike}]}}}}}}"
    results = coupler.run(write_farms(tmp_path, text, activities=[HEADER, *rows], agents=None))
    for name in (label, lookalike):
        paid = results.charge_revenue.sel(scenario=name, year=0).to_series()
        assert list(paid.index[paid > 0]) == [name]


def test_a_flag_is_selected_by_yes_or_no(tmp_path):
    by_word, by_flag, other = (
        outcome(write_farms(tmp_path, setting(f"cost_ratio: {{value: 1.2, where: {{irrigated: {word}}}}}")))
        for word in ("no", "false", "yes")
    )
    assert by_word == by_flag != other


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (setting("water_supply: {times: 0.5}"), "micro.water_supply multiplies a value that has no limit"),
        (setting("water_charge: {times: 2}"), "micro.water_charge multiplies 0"),
        (setting("cost_ratio: 100%"), "changes nothing"),
        ("inputs: {micro.water_charge: {times: 2}}", "In 'inputs'"),
        (
            setting("water_charge: [{value: 1, where: {agent: upstream}}, {value: 0.1}]"),
            "loses its setting 1",
        ),
        (setting("area_charge: 1.125 EUR/ha"), "is read as 1.125"),
        ("coupling: {years: 4}", "coupling.years is not used"),
        (
            "coupling: {design: dynamic}\n" + setting("water_charge: {path: {0: 0, 3: 0.05}}"),
            "Set coupling.years",
        ),
    ],
)
def test_a_setting_that_cannot_act_is_noted(tmp_path, text, words):
    assert words in outcome(write_farms(tmp_path, text))[2][0]


ENSEMBLE = """
ensemble:
  climates: {present: {}, dry: {micro.water_need_ratio: 1.2}}
  sampling: {size: 2}
  parameters:
"""


def test_a_sample_may_scale_a_climate_but_not_erase_it(tmp_path):
    text = setting("water_charge: 0.05") + ENSEMBLE + "    micro.water_need_ratio: {between: [0.9, 1.1]%s}"
    with pytest.raises(coupler.InputError, match="would replace what the climate 'dry' sets"):
        coupler.run_ensemble(write_farms(tmp_path, text % ""), out=tmp_path / "out", workers=1)
    with planned(load_study(write_farms(tmp_path, text % ", as: times"))) as (plan, _):
        assert plan.all_notes == []


@pytest.mark.parametrize(
    ("text", "parameter", "words"),
    [
        (
            "inputs: {micro.cost_ratio: 1.3}",
            "cost_ratio: {between: [0.9, 1.1]}",
            "replaces the value under 'inputs'",
        ),
        ("inputs: {micro.water_need_ratio: 1.1}", "cost_ratio: {between: [1, 2]}", "In the climate 'dry'"),
        (setting("cost_ratio: 1.3"), "cost_ratio: {between: [0.9, 1.1]}", "is replaced in the scenario 's'"),
        ("", "water_charge: {between: [1, 2], as: times}", "multiplies 0"),
        ("", "water_need_ratio: {between: [1, 2], where: {agent: upstream}}", "part of the climate 'dry'"),
    ],
)
def test_check_notes_what_an_ensemble_erases(tmp_path, command, text, parameter, words):
    code, printed = command("check", write_farms(tmp_path, f"{text}{ENSEMBLE}    micro.{parameter}"))
    assert (code, words in printed) == (0, True), printed


def test_a_path_written_on_windows(tmp_path, command):
    assert outcome(write_farms(tmp_path, data=r".\farms"))[0][0] == WATER
    for path in (r'"C:\Users\ana"', r'"data\farms"'):
        code, printed = command("check", write_farms(tmp_path, data=path))
        assert (code, "forward slashes" in printed) == (2, True)


def test_the_recorded_study_keeps_labels_and_amounts(tmp_path):
    results = coupler.run(write_farms(tmp_path, "title: 1.10\n" + setting("water_charge: 0.050")))
    study = json.loads(results.attrs["study"])
    assert (study["title"], study["scenarios"]["s"]["micro.water_charge"][0]["value"]) == ("1.10", 0.05)

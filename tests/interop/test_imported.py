import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coupler
from coupler import InputError, SolveError
from coupler.external.clock import split_rate
from coupler.external.imported import ImportedModel
from coupler.running.checkpoints import Checkpoints
from coupler.testing import check_model
from interop import plain_models
from interop.studies import MARKET, TOYS, links, plain, toy, write, years

DAY = 86_400
CYCLE = links(("store.outflow", "pump.source"), ("pump.returned", "store.inflow"))


def test_a_pair_in_different_units_whose_plain_iteration_diverges_reaches_its_fixed_point(tmp_path):
    shutil.copy(plain_models.__file__, tmp_path / "my_market.py")
    write(tmp_path, "supply.yaml", slope=400)
    models = {
        "supply": {"bmi": "my_market:Supply", "config": "supply.yaml"},
        "demand": {"bmi": "my_market:Demand"},
    }
    study = write(tmp_path, models=models, links=MARKET)
    # In t and EUR/t, q = 10 + 0.4 p and p = 500 - 10 q, so a plain pass multiplies the error by -4.
    results = coupler.run(study).squeeze()
    assert results["supply_quantity"] == pytest.approx(42, rel=1e-9)
    assert results["demand_price"] == pytest.approx(80, rel=1e-9)
    assert {Path(path).name for path in json.loads(results.input_hashes)} >= {"supply.yaml", "my_market.py"}
    with pytest.raises(SolveError, match="diverg"):
        coupler.run(study, {"coupling.method": "plain"})


def stored_in_cycle(count):
    """With s = (held + inflow) / 2 and inflow = 1 + s / 2, each year s = (held + 1) / 1.5."""
    held = [8.0]
    for _ in range(count):
        held.append((held[-1] + 1) / 1.5)
    return held[1:]


@pytest.mark.parametrize("store", ["Store", "SavingStore"])
def test_state_advances_once_a_year_however_many_passes_there_are(tmp_path, store):
    plain_models.SavingStore.started = 0
    models = {"store": plain(store), "pump": plain("Pump")}
    results = coupler.run(write(tmp_path, models=models, links=CYCLE, coupling=years(5)))
    assert results["iterations"].min() > 1
    np.testing.assert_allclose(results["store_outflow"][0], stored_in_cycle(5), rtol=1e-7)
    assert plain_models.SavingStore.started == (store == "SavingStore")


def test_an_interrupted_run_resumes_by_replaying(tmp_path, monkeypatch):
    models = {"store": plain("Store"), "pump": plain("Pump")}
    study, save = write(tmp_path, models=models, links=CYCLE, coupling=years(5)), Checkpoints.save
    saved_steps = []

    def interrupting(self, scenario, step, *rest):
        save(self, scenario, step, *rest)
        saved_steps.append(step)
        if step == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoints, "save", interrupting)
    with pytest.raises(KeyboardInterrupt):
        coupler.run(study, out=tmp_path / "out")
    results = coupler.run(study, out=tmp_path / "out")
    assert saved_steps == [0, 1, 2, 3, 4]
    np.testing.assert_allclose(results["store_outflow"][0], stored_in_cycle(5), rtol=1e-7)


@given(st.lists(st.tuples(st.integers(0, 20), st.sampled_from([0.0, 1.0, 2.5])), max_size=12), st.booleans())
def test_any_order_of_rollbacks_gives_what_a_straight_run_would(moves, saves):
    model = ImportedModel.create(**plain("SavingStore" if saves else "Store"))
    points = [(model.save_state(), 8.0)]
    for choice, inflow in moves:
        state, held = points[choice % len(points)]
        model.restore_state(state)
        model.values["inflow"][...] = inflow
        model.update()
        assert model.values["outflow"] == (held + inflow) / 2
        points.append((model.save_state(), (held + inflow) / 2))


def test_a_model_that_does_not_repeat_itself_is_refused():
    model = ImportedModel.create(**plain("RandomStore"))
    model.update()
    state = model.save_state()
    model.update()
    model.restore_state(state)
    model.values["inflow"][...] = 1
    with pytest.raises(SolveError, match=r"'outflow' came out differently.*random 'seed'"):
        model.update()


def test_daily_values_make_up_calendar_years(tmp_path):
    variables = {
        "volume": {"name": "flow", "over_year": "sum"},
        "rain": {"unit": "mm", "over_year": "sum"},
        **{rule: {"name": "flow", "over_year": rule} for rule in ("mean", "min", "max", "last")},
    }
    study = write(tmp_path, models={"river": plain("Daily", variables=variables)}, coupling=years(2))
    results = coupler.run(study).isel(scenario=0)
    days = [np.arange(1, 366), np.arange(366, 732)]  # 2004 is a leap year.
    expected = {
        "volume": ("m3", [DAY * each.sum() for each in days]),
        "rain": ("mm", [2 * 365, 2 * 366]),
        "mean": ("m3/s", [183, 548.5]),
        "min": ("m3/s", [1, 366]),
        "max": ("m3/s", [365, 731]),
        "last": ("m3/s", [365, 731]),
    }
    for name, (unit, values) in expected.items():
        assert results[f"river_{name}"].units == unit
        np.testing.assert_allclose(results[f"river_{name}"], values, rtol=1e-13)


def test_a_yearly_total_is_spread_over_the_days_without_loss(tmp_path):
    variables = {"taken": {"over_year": "spread"}, "received": {"over_year": "last"}}
    models = {"river": plain("Daily", variables=variables)}
    study = write(tmp_path, models=models, coupling=years(2), inputs={"river.taken": "3 hm3"})
    np.testing.assert_allclose(coupler.run(study)["river_received"][0], [3e6, 6e6], rtol=1e-12)


def test_spin_up_and_a_fixed_number_of_steps_are_noted_where_they_shift_the_year(tmp_path):
    river = plain("Daily", variables={"flow": {"over_year": "last"}}, steps_per_year=10, spin_up=2)
    results = coupler.run(write(tmp_path, models={"river": river}, coupling={"first_year": 2017}))
    assert results["river_flow"].item() == 30
    assert "10 of the model's steps of 24 hours" in results.notes
    assert "year 2017 is the model's year from 2005-01-01" in results.notes


@pytest.mark.parametrize(
    ("rate", "amount", "seconds"),
    [
        ("mm/d", "mm", DAY),
        ("m3 s-1", "m3", 1),
        ("kg m-2 s-1", "kg m-2", 1),
        ("m^3/h", "m^3", 3600),
        ("L/s/ha", "L/ha", 1),
        ("m3/ha/day", "m3/ha", DAY),
        ("EUR per day", "EUR", DAY),
        ("m3/(ha d)", "m3/ha", DAY),
        ("d-1", "1", DAY),
    ],
)
def test_a_rate_is_split_into_its_amount_and_its_time(rate, amount, seconds):
    found, per = split_rate(rate)
    assert (coupler.conversion_factor(found, amount), per) == pytest.approx((1, seconds))
    assert found == amount or "(" in rate


@pytest.mark.parametrize("unit", ["mm", "kWh", "EUR/m3", "d", "1"])
def test_an_amount_is_not_taken_for_a_rate(unit):
    assert split_rate(unit) is None


def test_an_input_that_nothing_sets_is_left_to_the_model(tmp_path):
    scenarios = {"held": {"cells.level": "500 cm"}}
    study = write(tmp_path, models={"cells": plain("Cells")}, coupling=years(2), scenarios=scenarios)
    results = coupler.run(study)
    np.testing.assert_array_equal(results["cells_level"], [[[2, 4, 6], [4, 8, 12]], [[10] * 3] * 2])
    np.testing.assert_array_equal(results["cells_volume_water"], 10 * results["cells_level"])


def test_a_linked_input_is_set_even_to_the_value_it_started_with(tmp_path):
    models = {"first": plain("Cells"), "second": plain("Cells")}
    study = write(tmp_path, models=models, links=links(("first.level_in", "second.level")), coupling=years(2))
    np.testing.assert_array_equal(coupler.run(study)["second_level"][0], [[2, 4, 6]] * 2)


def test_a_correspondence_splits_volumes_between_labels(tmp_path):
    (tmp_path / "cells.csv").write_text("cell\nc\nb\na\n")
    (tmp_path / "overlap.csv").write_text("cell,farm,weight\nc,east,1\nb,east,1\nb,west,3\na,west,1\n")
    models = {
        "cells": plain(
            "Cells",
            labels={"cell": "cells.csv"},
            variables={"volume": {"name": "volume~water", "dims": ["cell"], "unit": "L"}},
        ),
        "farms": plain(
            "Echo",
            labels={"farm": ["west", "east"]},
            variables={name: {"dims": ["farm"]} for name in ("given", "seen")},
        ),
    }
    link = {"from": "cells.volume", "to": "farms.given", "correspondence": "overlap.csv"}
    seen = coupler.run(write(tmp_path, models=models, links=[link]))["farms_seen"].squeeze()
    assert seen.sel(farm=["east", "west"]).values == pytest.approx([0.020 + 0.010, 0.030 + 0.060])


class Economy(plain_models.Plain):
    inputs = (("land", "1", [1.0, 1.0]), ("land_fixed", "1", [0.0, 0.0]))
    outputs = (("price", "1", [1.0, 1.0]),)

    def compute(self, data):
        data["price"][:] = data["land"] ** -0.5


def test_a_plain_class_takes_a_role_and_its_standard_links(tmp_path):
    cells = {"dims": ["region", "category"]}
    macro = {
        "bmi": "interop.test_imported:Economy",
        "role": "macro",
        "labels": {"region": ["home"], "category": ["cereals", "wheat"]},
        "variables": {
            "land_ratio": {"name": "land", **cells},
            "land_fixed": cells,
            "price_ratio": {"name": "price", **cells},
        },
    }
    sections = {"coupling": {"land_coverage": 0.5}, "inputs": {"micro.water_charge": 0.05}}
    ours = coupler.run(write(tmp_path, models={"micro": toy("Farms"), "macro": macro}, **sections))
    native = coupler.run(write(tmp_path, models={"micro": toy("Farms"), "macro": toy("Market")}, **sections))
    assert ours["price_ratio"].max() > 1.01
    np.testing.assert_allclose(ours["crop_area"], native["crop_area"], rtol=1e-7)


def daily(name="Daily", **entry):
    return {"x": plain(name, variables={"flow": entry})}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"models": {"x": {"bmi": "absent_package:Model"}}}, r"line 2 .*could not be imported.*Install"),
        ({"models": {"x": {"bmi": "two words"}}}, "not an import path"),
        ({"models": {"x": plain("Suply")}}, "Did you mean 'Supply'"),
        ({"models": {"x": plain("FINALISED")}}, "not a class"),
        ({"models": {"x": {"bmi": "fractions:Fraction"}}}, "no method 'initialize'"),
        ({"models": {"x": plain("Supply", confg="a.yaml")}}, "Did you mean 'config'"),
        ({"models": {"x": plain("Supply", config="a.yaml")}}, "a.yaml: no such file"),
        ({"models": {"x": plain("Supply", data=".")}}, "through its 'config'"),
        ({"models": {"x": plain("Supply", labels={"a": 3})}}, "labels"),
        ({"models": {"x": plain("Supply", variables={"p": "prise"})}}, "Did you mean 'price'"),
        ({"models": {"x": plain("Supply", variables={"price": {"unti": "t"}})}}, "Did you mean 'unit'"),
        ({"models": {"x": plain("Supply", variables={"price": {"unit": "Mm3"}})}}, "ambiguous"),
        ({"models": {"x": plain("Supply", variables={"quantity": "price"})}}, "two variables"),
        ({"models": {"x": plain("Supply", variables={"price": {"dims": ["a"]}})}}, "under 'labels'"),
        (
            {"models": {"x": plain("Echo", labels={"a": [1, 2, 3]}, variables={"seen": {"dims": ["a"]}})}},
            "give 3 values, but the model has 2",
        ),
        (
            {"models": {"x": plain("Echo", labels={"a": [1, 2]}, coordinates={"c": {"a": [1]}})}},
            "one value for each label of 'a'",
        ),
        ({"models": {"x": plain("Cells", variables={"name": None})}}, "does not hold numbers"),
        ({"models": {"x": plain("Cells", variables={"unused": None})}}, "'unused' has no value"),
        ({"models": {"x": plain("Cells")}, "inputs": {"x.unused": {"times": 2}}}, "'unused' has no value"),
        ({"models": {"x": plain("Cells")}, "inputs": {"x.gate": 0.5}}, "holds whole numbers"),
        ({"models": {"x": plain("Daily", steps_per_year=365)}}, "no variable to exchange"),
        ({"models": {"x": plain("Daily", steps_per_year=365, variables={"flow": None})}}, "Add 'over_year'"),
        ({"models": daily(over_year="sum", direction="input")}, "is for an output"),
        ({"models": daily(over_year="sum"), "inputs": {"x.taken": 1}}, "list it under 'variables'"),
        ({"models": daily("Stalling", over_year="sum")}, "clock is -265 steps off"),
        (
            {
                "models": daily(over_year="mean") | {"y": plain("Store")},
                "links": links(("x.flow", "y.inflow")),
            },
            "one is a rate and the other a total",
        ),
        (
            {
                "models": {"x": plain("Cells"), "y": plain("Echo")},
                "links": links(("x.volume_water", "y.given")),
            },
            "has 3 values .* the target 2",
        ),
        ({"models": {"x": toy("Farms", elastic=1)}}, "Did you mean 'elasticity'"),
    ],
)
def test_a_wrong_entry_is_explained(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        coupler.run(write(tmp_path, **sections))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"end_time": 500 * 24}, r"year 1, pass 1: model 'x': its time ends before its year 2"),
        ({"time_step": 7 * 24}, "do not make up a year"),
        ({"time_units": "ticks"}, "Set steps_per_year"),
    ],
)
def test_a_clock_that_cannot_give_the_years_is_refused(tmp_path, config, message):
    write(tmp_path, "river.yaml", **config)
    models = {"x": daily(over_year="sum")["x"] | {"config": "river.yaml"}}
    with pytest.raises(InputError, match=message):
        coupler.run(write(tmp_path, models=models, coupling=years(2)))


def test_a_module_beside_the_study_is_never_confused_with_another_of_its_name(tmp_path):
    found = []
    for folder, slope in (("a", 1), ("b", 2), ("b", 3)):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "settings_beside.py").write_text(f"SLOPE = {slope}")
        (tmp_path / folder / "mine.py").write_text(
            "from interop.plain_models import Supply\nfrom settings_beside import SLOPE\n"
            "class Mine(Supply):\n    slope = SLOPE\n"
        )
        study = write(tmp_path / folder, models={"x": {"bmi": "mine:Mine"}}, inputs={"x.price": 1})
        found.append(coupler.run(study)["x_quantity"].item())
    assert found == [11, 12, 13]
    (tmp_path / "json.py").write_text("class Mine: ...")
    with pytest.raises(InputError, match="Rename yours"):
        coupler.run(write(tmp_path, models={"x": {"bmi": "json:Mine"}}))


def test_a_coupler_model_takes_options_from_its_entry_over_its_config(tmp_path):
    (tmp_path / "own").mkdir()
    write(tmp_path / "own", "market.yaml", flexibility=2, growth=0.1, data="here")
    macro = toy("Market", config="own/market.yaml", growth=0.5)
    results = coupler.run(write(tmp_path, models=TOYS | {"macro": macro}, coupling=years(2)))
    recorded = json.loads(results.study)
    assert results["capital"].values.tolist() == [[1, 1.5]]
    assert recorded["models"]["macro"]["flexibility"] == 2
    assert recorded["models"]["macro"]["data"] == str(tmp_path / "own" / "here")


def test_the_study_recorded_in_the_results_runs_from_anywhere(tmp_path):
    shutil.copy(plain_models.__file__, tmp_path / "recorded_market.py")
    write(tmp_path, "supply.yaml", slope=400)
    supply = {"bmi": "recorded_market:Supply", "config": "supply.yaml", "variables": {"made": "quantity"}}
    first = coupler.run(write(tmp_path, models={"supply": supply}, inputs={"supply.price": 1}))
    (tmp_path / "elsewhere").mkdir()
    again = coupler.run(write(tmp_path / "elsewhere", **json.loads(first.study)))
    assert first["supply_made"].item() == again["supply_made"].item() == 410


@pytest.mark.parametrize("store", ["Store", "SavingStore"])
def test_the_adapter_conforms(store):
    check_model(ImportedModel, plain(store), inputs={"inflow": 3})

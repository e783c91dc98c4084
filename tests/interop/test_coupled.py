import copy
import json
import pickle

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coupler
from coupler import CoupledBmi, Input, InputError, Model, Output, SolveError
from coupler.model.bmi import without_money
from coupler.testing import check_model
from interop.studies import MARKET, TOYS, links, plain, toy, value, write, years

GROWING = TOYS | {"macro": toy("Market", growth=0.1)}
SCARCE = {"hydro.inflow": 0.35}


def started(study):
    model = CoupledBmi()
    model.initialize(str(study))
    return model


def assert_gives(model, results):
    names = set(model.get_output_var_names()) - {"iterations", "residual"}
    assert {"crop_area", "water_use", "price_ratio"} <= names
    for name in names:
        np.testing.assert_allclose(value(model, name), results[name].values.ravel(), rtol=1e-6, err_msg=name)


def test_every_update_of_a_static_study_starts_from_the_benchmark(tmp_path):
    sweep = {"micro.water_charge": {"values": [0, 0.02, 0.1]}}
    study = write(tmp_path, models=GROWING, inputs=SCARCE, sweep=sweep)
    results, model = coupler.run(study).isel(year=0), started(study)
    for time, scenario in enumerate([2, 0, 1, 2], 1):
        model.set_value("micro_water_charge", np.array([results["swept"][scenario]]))
        model.update()
        assert model.get_current_time() == time
        assert_gives(model, results.isel(scenario=scenario))


@pytest.mark.parametrize("design", ["dynamic", "myopic"])
def test_a_study_over_years_takes_one_year_an_update(tmp_path, design):
    scenarios = {"rising": {"micro.water_charge": {"path": {1: 0, 3: 0.1}}}}
    study = write(
        tmp_path, models=GROWING, inputs=SCARCE, coupling=years(4, design=design), scenarios=scenarios
    )
    results, model = coupler.run(study).sel(scenario="rising"), started(study)
    for year, charge in enumerate([0, 0, 0.05, 0.1]):
        model.values["micro_water_charge"][:] = charge
        model.update()
        assert_gives(model, results.isel(year=year))
    assert model.get_current_time() == model.get_end_time() == 4
    with pytest.raises(InputError, match=r"Raise its coupling\.years"):
        model.update()


def test_an_input_on_a_path_follows_the_study(tmp_path):
    scenarios = {"rising": {"micro.water_charge": {"path": {0: 0, 2: 0.1}}}}
    study = write(tmp_path, models=GROWING, coupling=years(3), scenarios=scenarios)
    model = started(write(tmp_path, "bmi.yaml", study="study.yaml", scenario="rising"))
    assert "micro_water_charge" not in model.get_input_var_names()
    model.update_until(3)
    assert_gives(model, coupler.run(study).sel(scenario="rising", year=2))


class Growth(Model):
    """The baseline finds the productivity that meets a GDP path; other scenarios are given it."""

    variables = (
        Input("labour", "1", default=1),
        Input("given", "1", from_baseline="productivity"),
        Output("productivity", "1"),
        Output("gdp", "1"),
    )

    def setup(self):
        self.define()
        self.state["capital"] = np.array(1.0)

    def step(self):
        values, factors = self.values, self.values["labour"] * self.state["capital"]
        values["productivity"][...] = values["given"] or 2 ** (self.time + 1) / factors
        values["gdp"][...] = values["productivity"] * factors
        self.state["capital"] = self.state["capital"] + values["gdp"]


@given(st.lists(st.integers(0, 20), max_size=10))
def test_the_clock_follows_update_until_and_only_whole_years_are_run(eighths):
    model = Growth.create()
    start = model.save_state()
    for step in eighths:
        model.update_until(model.get_current_time() + step / 8)
    done = sum(eighths) // 8
    assert (model.get_current_time(), model.time) == (sum(eighths) / 8, done)
    model.update()
    assert model.get_current_time() == done + 1
    assert model.values["gdp"] == pytest.approx(2 ** (done + 1))
    model.restore_state(start)
    assert model.get_current_time() == 0


def test_the_baseline_runs_alongside_so_that_gdp_is_not_pinned_to_its_path(tmp_path):
    models = {"x": {"bmi": "interop.test_coupled:Growth"}}
    model, gdp = started(write(tmp_path, models=models, coupling=years(3))), []
    assert model.get_input_var_names() == ("x_labour",)
    for labour in (1, 0.5, 1):
        model.set_value("x_labour", np.array([labour]))
        model.update()
        gdp.append(value(model, "x_gdp")[0])
    # The baseline has GDP 2, 4, 8 on capital 1, 3, 7. Half the labour leaves capital at 5 in the third year.
    assert gdp == pytest.approx([2, 2, 8 * 5 / 7])


def test_inputs_take_the_order_of_the_labels_in_the_results(tmp_path):
    model = started(write(tmp_path, models=TOYS, coupling={"protocols": []}))
    assert model.labels["agent"] == ("upper", "lower")  # The river has them the other way round.
    model.set_value("hydro_water_allotment", np.array([1.0, 2.0]))
    model.update()
    assert value(model, "water_supply").tolist() == [1, 2]


def test_a_study_nested_in_another_closes_a_loop_with_it(tmp_path):
    write(tmp_path, "inner.yaml", models=GROWING, coupling=years(3, tolerance=1e-8), inputs=SCARCE)
    outer = {"rule": {"bmi": "interop.test_coupled:ChargeRule"}}
    nested = write(
        tmp_path,
        models={"basin": {"bmi": "coupler:CoupledBmi", "config": "inner.yaml"}} | outer,
        links=links(("basin.water_use", "rule.use"), ("rule.charge", "basin.micro_water_charge")),
        coupling=years(3),
    )
    flat = write(
        tmp_path,
        "flat.yaml",
        models=GROWING | outer,
        links=links(("micro.water_use", "rule.use"), ("rule.charge", "micro.water_charge")),
        coupling=years(3),
        inputs=SCARCE,
    )
    results, expected = coupler.run(nested), coupler.run(flat)
    assert results["iterations"].max() > 1
    assert str(tmp_path / "inner.yaml") in json.loads(results.input_hashes)
    assert results["basin_irrigated"].values.tolist() == [1, 0, 0]
    for name in ("crop_area", "capital", "taken"):
        np.testing.assert_allclose(results[f"basin_{name}"], expected[name], rtol=1e-6)


class ChargeRule(Model):
    variables = (Input("use", "hm3", total=True), Output("charge", "EUR m-3"))

    def step(self):
        self.values["charge"][...] = 0.2 * self.values["use"]


def test_wrong_use_is_explained(tmp_path):
    model = started(write(tmp_path, models=TOYS))
    with pytest.raises(InputError, match=r"is an output.*Did you mean 'micro_water_charge'"):
        model.set_value("water_charge", np.array([0.05]))
    model.set_value("micro_water_charge", np.array([-1.0]))
    with pytest.raises(InputError, match="'micro_water_charge' is -1 for agent 'upper'"):
        model.update()
    with pytest.raises(InputError, match="Count in year"):
        model.update_until(86_400.0)
    with pytest.raises(InputError, match="needs a study"):
        CoupledBmi().initialize("")
    with pytest.raises(InputError, match="the study has no 'dry'"):
        CoupledBmi.create(study=tmp_path, scenario="dry")
    with pytest.raises(InputError, match="names its own data"):
        CoupledBmi.create(study=tmp_path, data=tmp_path)
    nested = {"x": {"bmi": "coupler:CoupledBmi", "config": "inner.yaml"}}
    write(tmp_path, "inner.yaml", models=TOYS, coupling=years(2, first_year=2017))
    with pytest.raises(InputError, match="starts in 2017, and the study around it in 2020"):
        coupler.run(write(tmp_path, models=nested, coupling=years(2, first_year=2020)))
    with pytest.raises(InputError, match="contains itself"):
        coupler.run(write(tmp_path, "inner.yaml", models=nested))


def test_a_failed_update_names_year_and_pass_and_leaves_the_time_as_it_was(tmp_path):
    models = {"supply": plain("Supply"), "demand": plain("Demand")}
    coupling = {"method": "plain", "max_iterations": 5, "first_year": 2017}
    model = started(write(tmp_path, models=models, links=MARKET, coupling=coupling))
    with pytest.raises(SolveError, match="year 2017, pass 5"):
        model.update()
    assert model.get_current_time() == 0


def test_strict_units_hold_no_currency(tmp_path):
    study = write(tmp_path, models={"micro": toy("Farms"), "x": plain("Demand")}, currency="USD")
    model, strict = (CoupledBmi.create(study=study, strict_units=each) for each in (False, True))
    names = ("micro_water_charge", "profit", "x_price")
    assert [model.get_var_units(name) for name in names] == ["USD m-3", "USD", "EUR/t"]
    assert [strict.get_var_units(name) for name in names] == ["m-3", "1", "1/t"]


@pytest.mark.parametrize(
    ("unit", "same_as"),
    [
        ("m3 EUR-1", "m3"),
        ("m3/USD", "m3"),
        ("EUR / ha", "ha-1"),
        ("million EUR", "1e6"),
        ("t GBP^-1 d-1", "t/d"),
        ("1", "1"),
    ],
)
def test_udunits_reads_a_strict_unit(unit, same_as):
    udunits = pytest.importorskip("gimli.units").units
    assert udunits.Unit(without_money(unit)).to(udunits.Unit(same_as))(1.0) == pytest.approx(1)


@pytest.mark.parametrize("design", ["static", "myopic", "dynamic"])
def test_the_coupled_model_conforms(tmp_path, design):
    study = write(tmp_path, models=GROWING, inputs=SCARCE, coupling=years(4, design=design))
    check_model(CoupledBmi, {"study": study}, inputs={"micro_water_charge": 0.05})


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_goes_its_own_way(copied):
    model = CoupledBmi.create(study="minimal", overrides={"coupling": years(3)})
    model.update()
    twin, before = copied(model), value(model, "water_use")
    for each in (twin, model):
        np.testing.assert_array_equal(value(each, "water_use"), before)
        each.set_value("micro_water_charge", np.array([0.1]))
        each.update()
    np.testing.assert_allclose(value(twin, "water_use"), value(model, "water_use"), rtol=1e-9)
    assert value(twin, "water_use").sum() < 0.9 * before.sum() and twin.get_current_time() == 2


def test_a_calendar_year_of_hours_completes_a_year():
    model = Growth.create()
    for year, days in enumerate((365, 365, 365, 366), 1):
        for _ in range(days * 24):
            model.update_until(model.get_current_time() + 3600 / 31_556_926)
        assert model.time == year


def test_a_dated_clock_follows_the_calendar():
    overrides = {"coupling": years(2, first_year=2020)}
    model = CoupledBmi.create(study="minimal", overrides=overrides, time_unit="days")
    assert netCDF4.num2date(model.get_end_time(), model.get_time_units()).isoformat()[:10] == "2022-01-01"
    for day, done in ((365, 0), (366, 1), (400, 1)):
        model.update_until(day)
        assert (model.get_current_time(), model.time) == (day, done)
    assert model.get_time_step() == 365
    model.update()
    assert model.get_current_time() == 731
    assert model.get_var_location("crop_area") == "node"

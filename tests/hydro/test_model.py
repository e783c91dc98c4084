"""Both models behind BMI: state, rollback, threads and parameters."""

import numpy as np
import pytest

from coupler import InputError
from coupler.testing import check_model
from coupler_hydro.land import phase
from coupler_hydro.land.rainfed import Period
from hydro.small_basin import MODELS, assert_same, outputs, plant, rows, tables, write


@pytest.mark.parametrize("dynamic", [False, True])
def test_conformance(create, basin_folder, dynamic):
    model = plant(create())
    inputs = {name: model.values[name] for name in model.get_input_var_names()}
    check_model(type(model), {"data": basin_folder, "dynamic": dynamic}, inputs=inputs, tolerance=0)


def test_years_run_one_by_one_equal_one_long_run(create):
    model = plant(create(), allotment=0)
    simulation, farming = model.simulation, model.farming()
    state = start = simulation.run({}, farming, period=Period(0, 365)).state
    flows = []
    for period in (Period(365, 731), Period(731, 1096), Period(1096, 1461)):
        year = simulation.run({}, farming, period=period, state=state)
        state, flows = year.state, [*flows, year.flow]
    whole = simulation.run({}, farming, period=Period(365, 1461), state=start)
    assert np.hstack(flows) == pytest.approx(whole.flow, rel=1e-10)


def test_a_drought_lingers_in_storage_unless_rolled_back(create):
    model = plant(create(dynamic=True))
    start = model.save_state()
    usual = [outputs(model) for _ in range(2)]
    model.restore_state(start)
    model.values["precipitation_factor"][...] = 0.3
    assert (outputs(model)["storage_change"] < usual[0]["storage_change"]).all()
    model.values["precipitation_factor"][...] = 1
    after = outputs(model)
    assert np.array_equal(after["precipitation"], usual[1]["precipitation"])
    assert (after["streamflow"] < 0.95 * usual[1]["streamflow"]).all()
    model.restore_state(start)
    for year in usual:
        assert_same(outputs(model), year)


def test_a_static_update_forgets_the_one_before(create):
    expected, model = outputs(plant(create())), create()
    plant(model, (0, 1, 0), depth=9000).values["temperature_change"][...] = 4
    model.update()
    plant(model).values["temperature_change"][...] = 0
    assert_same(outputs(model), expected)


def test_the_weather_repeats_with_a_note_when_it_runs_out(create):
    model = create(dynamic=True)
    rain = [outputs(model)["precipitation"][0] for _ in range(3)]
    assert rain[0] == rain[2] != rain[1]
    assert any("outlasts the 2 years" in note for note in model.notes)


def test_any_number_of_threads_gives_the_same_bits(create, tmp_path, monkeypatch):
    hrus = tables()["hrus"]
    many = hrus.loc[hrus.index.repeat(25)].reset_index(drop=True)
    many["hru"] += [f"_{copy}" if copy else "" for copy in many.index % 25]
    folder = write(tmp_path, hrus=many.assign(slope=np.linspace(0.01, 0.4, len(many))))
    expected, pools = outputs(plant(create(data=folder, threads=1))), []
    monkeypatch.setattr(phase, "CELL_DAYS_WORTH_A_THREAD", 1)
    pool = phase.ThreadPoolExecutor
    monkeypatch.setattr(phase, "ThreadPoolExecutor", lambda size: pools.append(size) or pool(size))
    for threads in (2, 7, 64):
        assert_same(outputs(plant(create(data=folder, threads=threads))), expected)
        assert min(threads, 50) - 1 <= max(pools)


@pytest.mark.parametrize(("limit", "threads"), [("3", 3), ("0", None), ("4,2", None)])
def test_threads_follow_the_limit_of_the_process(monkeypatch, limit, threads):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores = phase.default_threads()
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert phase.default_threads() == (threads or cores)


def test_the_order_of_rows_changes_nothing(create, tmp_path):
    shuffled = {name: table.sample(frac=1, random_state=1) for name, table in tables().items()}
    assert_same(outputs(plant(create(data=write(tmp_path, **shuffled)))), outputs(plant(create())))


def test_the_most_specific_parameter_wins(tmp_path):
    parameters = rows(
        "model subbasin parameter value",
        ("", "north", "lag", 4),
        ("bucket", "", "lag", 3),
        ("", "", "lag", 2),
        ("swat_like", "east", "lag", 5),
    )
    write(tmp_path, parameters=parameters)
    lags = {name: list(model.create(data=tmp_path).parameter_values["lag"]) for name, model in MODELS.items()}
    assert lags == {"bucket": [3, 4, 3], "swat_like": [5, 4, 2]}


@pytest.mark.parametrize(
    ("name", "crop", "value", "message"),
    [
        ("crop_area", 0, 1e5, "the agents plant .* in the HRU"),
        ("crop_area", 0, -1, "'crop_area' is -1"),
        ("crop_area", 0, np.nan, "'crop_area' is nan"),
        ("irrigation", 0, 1000, "'dry_wheat' gets .* but is rainfed"),
        ("irrigation", 1, 1e12, "Check the units"),
    ],
)
def test_impossible_plans_are_refused(create, name, crop, value, message):
    model = plant(create())
    model.values[name][0, crop] = value
    with pytest.raises(InputError, match=message):
        model.update()

"""Links that select, add, lag and mask, and a policy on top of them."""

import numpy as np
import pytest

import coupler
from coupler import InputError, SolveError
from coupler.running.checkpoints import Checkpoints
from coupler.study.bundled import find_study
from interop.studies import MARKET, links, plain, short, write, years

FARMS = {"plugin": "pmp", "data": str(find_study("minimal").parent / "farms")}
ECHO = plain(
    "Echo",
    labels={"farm": ["west", "east"]},
    variables={name: {"dims": ["farm"]} for name in ("given", "seen")},
)


def test_a_link_sets_one_crop_and_leaves_the_others(tmp_path):
    crop = short(
        "Counter", {"units": {"out": "1"}}, options={"labels": {"crop": ["maize"]}}, out={"dims": ["crop"]}
    )
    link = {"from": "crop.out", "to": "micro.yield_shock", "factor": 0.85, "where": {"crop": "maize"}}
    linked = coupler.run(write(tmp_path, models={"micro": FARMS, "crop": crop}, links=[link]))
    inputs = {"micro.yield_shock": {"value": 0.85, "where": {"crop": "maize"}}}
    direct = coupler.run(write(tmp_path, models={"micro": FARMS}, inputs=inputs))
    np.testing.assert_array_equal(linked["crop_area"], direct["crop_area"])


def test_sources_add_up_and_a_policy_lies_on_top(tmp_path):
    both = [
        {"from": "store.outflow", "to": "farms.given", "where": {"farm": "west"}},
        {"from": "pump.returned", "to": "farms.given", "where": {"farm": "west"}, "add": True},
    ]
    scenarios = {
        "cut": {"farms.given": [{"times": 0.5}, {"plus": "2000 L"}]},
        "east": {"farms.given": {"value": 7, "where": {"farm": "east"}}},
    }
    models = {"farms": ECHO, "store": plain("Store"), "pump": plain("Pump")}
    results = coupler.run(write(tmp_path, models=models, links=both, scenarios=scenarios))
    np.testing.assert_allclose(results["farms_seen"][:, 0], [[5, 0], [4.5, 2], [5, 7]])
    with pytest.raises(InputError, match="'add: true'"):
        coupler.run(write(tmp_path, models=models, links=[both[0], both[1] | {"add": False}]))
    with pytest.raises(InputError, match="'times' or 'plus'"):
        coupler.run(write(tmp_path, models=models, links=both, inputs={"farms.given": 1}))


def test_a_tax_on_a_linked_price_moves_the_equilibrium(tmp_path):
    models = {"supply": plain("Supply"), "demand": plain("Demand")}
    sweep = {"supply.price": {"values": [0, -40], "as": "plus", "unit": "EUR/t"}}
    results = coupler.run(write(tmp_path, models=models, links=MARKET, sweep=sweep))
    # q = 10 + 0.3 (p - tax) and p = 500 - 10 q.
    np.testing.assert_allclose(results["supply_quantity"].values.ravel(), [40, 37], rtol=1e-7)


def test_a_lagged_link_makes_a_cobweb_and_resumes(tmp_path, monkeypatch):
    write(tmp_path, "supply.yaml", slope=50)
    models = {"demand": plain("Demand"), "supply": plain("Supply", config="supply.yaml")}
    lagged = [MARKET[0], MARKET[1] | {"lag": 1, "initial": "100 EUR/t"}]
    study, save = write(tmp_path, models=models, links=lagged, coupling=years(4)), Checkpoints.save

    def interrupting(self, scenario, step, *rest):
        save(self, scenario, step, *rest)
        if step == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoints, "save", interrupting)
    with pytest.raises(KeyboardInterrupt):
        coupler.run(study, out=tmp_path / "out")
    prices = [100.0]
    for _ in range(4):
        prices.append(500 - 10 * (10 + 0.05 * prices[-1]))
    np.testing.assert_allclose(coupler.run(study, out=tmp_path / "out")["demand_price"][0], prices[1:])


def grid(arguments=None, **entry):
    flow = {"over_year": "mean", "dims": ["cell"]} | entry
    return short("Gappy", arguments, options={"labels": {"cell": ["a", "b", "c"]}}, flow=flow)


@pytest.mark.parametrize(
    "model",
    [grid(), grid({"marked_at_start": False}, missing="nan"), grid({"outside": -9999}, missing=-9999)],
)
@pytest.mark.parametrize(
    ("link", "seen"), [({"as": "total"}, 5), ({"as": "average"}, 2.5), ({"where": {"cell": "b"}}, 2)]
)
def test_cells_outside_the_basin_are_left_out(tmp_path, model, link, seen):
    models = {"grid": model, "intake": short("Gauge", given={"unit": "m3/d"}, seen={})}
    results = coupler.run(
        write(tmp_path, models=models, links=[{"from": "grid.flow", "to": "intake.given"} | link])
    )
    assert results["intake_seen"].item() == pytest.approx(seen)
    np.testing.assert_allclose(results["grid_flow"].values.ravel(), [np.nan, 2, 3])


def test_a_cell_with_no_value_is_never_passed_on_in_silence(tmp_path):
    intake = short("Gauge", given={"unit": "m3/d"})
    outside = [links(("grid.flow", "intake.given"))[0] | {"where": {"cell": "a"}}]
    with pytest.raises(SolveError, match="cells that have none"):
        coupler.run(write(tmp_path, models={"grid": grid(), "intake": intake}, links=outside))
    with pytest.raises(SolveError, match=r"nan for cell 'a'.*'missing: nan'"):
        coupler.run(write(tmp_path, models={"grid": grid({"marked_at_start": False})}))

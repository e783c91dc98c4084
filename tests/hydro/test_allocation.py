"""The managed river's day, against pywr, against linear programmes, and against closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from benchmarks.random_river import largest_gap, ours, pywr, random_river
from hydro.managed_basin import DAY, MONTHS, chain, operate
from hydro.small_basin import rows

HM3 = DAY / 1e6  # a day in 1 m3/s


@pytest.mark.filterwarnings("ignore:Period.dayofyear")
@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_deliveries_and_storage_equal_pywr_s(seed, plain):
    pytest.importorskip("pywr")
    river = random_river(seed, dams=4, demands=12, years=3, plain=plain)
    found = ours(river)()
    assert largest_gap(river, found, pywr(river, "glpk")()) < 1e-6
    asked = river.tables["demands"]["flow"].sum() * HM3
    assert 0.1 < found[0].sum(axis=1).mean() / asked < 1.01
    assert (found[1].min() < 0.5 * found[1].max()).any()


def random_day(rng):
    """Users that name some of the dams above them, with tied priorities. No dam can fill."""
    names = np.array([f"reach{number}" for number in range(6)])
    below = [rng.integers(number + 1, 6) for number in range(5)]
    drains = np.eye(6, dtype=bool)
    for number in reversed(range(5)):
        drains[number] |= drains[below[number]]
    dams = pd.DataFrame({"place": np.sort(rng.choice(6, 3, replace=False)), "live": rng.uniform(0, 3, 3)})
    dams["upstream_share"], dams["local_share"] = rng.integers(0, 2, 3), rng.choice([0, 0.5, 1], 3)
    users = pd.DataFrame({"place": rng.integers(0, 6, 9), "flow": rng.uniform(0.2, 3, 9)})
    users["priority"], users["kind"] = rng.integers(1, 4, 9), rng.choice(["town"] * 4 + ["environment"], 9)
    may_call = drains[dams["place"]][:, users["place"]].T & (rng.random((9, 3)) < 0.5)
    is_flow = (users["kind"] == "environment").to_numpy()
    users.loc[is_flow & users["place"].isin(dams["place"]), "kind"] = "town"
    may_call[(users["kind"] == "environment").to_numpy()] = False
    users["reservoir"] = ["+".join(names[dams["place"][own]]) for own in may_call]
    tables = {
        "subbasins": chain(*names).assign(downstream=[*names[below], ""]),
        "reservoirs": dams.assign(
            subbasin=names[dams["place"]], capacity=1000, initial_storage=dams["live"] * HM3
        ).drop(columns=["place", "live"]),
        "demands": users.assign(user=list("abcdefghi"), subbasin=names[users["place"]]).drop(columns="place"),
    }
    return tables, below, dams, users, may_call, dict(zip(names, rng.uniform(0, 2, 6), strict=True))


def limits_of_the_day(below, dams, users, may_call, runoff):
    """Rows of `A x + b >= 0`, with b last. x is each user's river water, and then its water from each dam."""
    size, limits = 4 * len(users) + 1, []
    unit, arriving = np.eye(size), np.zeros((6, size))
    for place, local in enumerate(runoff.values()):
        river = arriving[place] + local * unit[-1]
        for number, dam in dams[dams["place"] == place].iterrows():
            caught = dam["upstream_share"] * arriving[place] + dam["local_share"] * local * unit[-1]
            river = river - caught
            limits.append(caught + dam["live"] * unit[-1] - unit[1 + number : -1 : 4].sum(axis=0))
        own = users[users["place"] == place]
        river = river - unit[4 * own.index[own["kind"] == "town"]].sum(axis=0)
        limits += [river, *(river - unit[4 * number] for number in own.index[own["kind"] != "town"])]
        if place < 5:
            arriving[below[place]] += river
    bounds = [(0, None if allowed else 0) for own in may_call for allowed in (True, *own)]
    return np.array(limits), bounds


def fair_shares(users, limits, bounds):
    """Priority by priority, the worst share is raised as far as it goes, and those that hold it are fixed."""
    shares = np.kron(np.diag(1 / users["flow"]), np.ones(4))
    fixed = np.zeros(len(users))

    def highest(raised, floors):
        table = np.block([[-limits[:, :-1], np.zeros((len(limits), 1))], [-shares, raised[:, None]]])
        most = np.concatenate([limits[:, -1], -np.where(raised, 0, floors - 1e-10)])
        return linprog(-np.eye(table.shape[1])[-1], table, most, bounds=[*bounds, (0, 1)]).x[-1]

    for priority in np.unique(users["priority"]):
        unfixed = (users["priority"] == priority).to_numpy().copy()
        while unfixed.any():
            fixed[unfixed] = level = highest(unfixed, fixed)
            for one in np.eye(len(users), dtype=bool)[unfixed]:
                unfixed[one] = level < 1 and highest(one, fixed) > level + 1e-7
    return fixed


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_equal_priorities_share_as_a_sequence_of_linear_programmes_does(seed):
    tables, below, dams, users, may_call, runoff = random_day(np.random.default_rng(seed))
    expected = users["flow"] * fair_shares(users, *limits_of_the_day(below, dams, users, may_call, runoff))
    found, is_town = operate(tables, 1, runoff=runoff).delivery.to_numpy()[0], users["kind"] == "town"
    assert found[is_town] == pytest.approx(expected[is_town].to_numpy(), abs=1e-6)
    # Water on its way to a user below adds to a flow.
    assert (found >= expected - 1e-6).all()


def dammed(*users, curves=None, **dam):
    """A dam of 10 hm3 above its users, each given as name, kind, flow and priority."""
    tables = {
        "subbasins": chain("hills", "plain"),
        "reservoirs": pd.DataFrame([{"subbasin": "hills", "capacity": 10} | dam]),
        "demands": rows("user kind flow priority", *users).assign(subbasin="plain", reservoir="hills"),
    }
    if curves:
        tables["rule_curves"] = pd.DataFrame({"reservoir": "hills", "month": MONTHS} | curves)
    return tables


def test_a_dam_serves_a_user_below_until_only_dead_storage_is_left():
    days = operate(dammed(("city", "town", 2, 1), dead_storage=1), 100, runoff={"plain": 0.5})
    assert days.storage["hills"].to_numpy() == pytest.approx(
        np.maximum(10 - 1.5 * HM3 * np.arange(1, 101), 1)
    )
    assert days.delivery["city"].iloc[[0, -1]].tolist() == pytest.approx([2, 0.5])
    assert days.outflow["plain"].max() == pytest.approx(0, abs=1e-12)


def test_a_dam_that_is_not_named_is_not_drawn():
    tables = dammed(("city", "town", 2, 1))
    tables["demands"]["reservoir"] = ""
    days = operate(tables, 30, runoff={"hills": 0.3, "plain": 0.5})
    assert days.delivery["city"].to_numpy() == pytest.approx(0.8)
    assert days.storage["hills"].to_numpy() == pytest.approx(10)


@pytest.mark.parametrize("rule", [{"reserve": 6}, {"carry_over": 0.6}])
def test_a_reserve_or_a_carry_over_is_kept_from_juniors_but_not_from_a_town(rule):
    days = operate(dammed(("city", "town", 0.2, 1), ("mill", "industry", 2, 5), **rule), 100)
    assert days.delivery["city"].to_numpy() == pytest.approx(0.2)
    assert HM3 * days.delivery["mill"].sum() == pytest.approx(4 * 2 / 2.2, abs=0.2 * HM3)
    assert days.delivery["mill"].iloc[-1] == 0
    assert days.storage["hills"].iloc[-1] == pytest.approx(10 - HM3 * days.delivery.sum(axis=None))


def test_what_is_carried_over_is_shared_out_again_each_year():
    days = operate(dammed(("mill", "industry", 2, 5), carry_over=0.5, dead_storage=2), 3 * 365)
    assert days.storage["hills"].resample("YE").last().tolist() == pytest.approx([6, 4, 3])


def test_flood_room_follows_its_curve_from_the_first_of_each_month():
    room = [4, 4, 2, *[0] * 8, 2]
    days = operate(dammed(("city", "town", 0, 1), curves={"flood_room": room}), 365, runoff={"hills": 5})
    storage = days.storage["hills"]
    assert storage[storage.index.day == 1].tolist() == pytest.approx([10 - each for each in room])
    assert storage["2001-02-15"] == pytest.approx(7)


def test_turbines_draw_a_dam_down_to_its_target_and_then_pass_the_inflow():
    days = operate(dammed(("city", "town", 0, 1), target=7, turbine_capacity=3), 40, runoff={"hills": 1})
    assert days.storage["hills"].to_numpy() == pytest.approx(np.maximum(10 - 2 * HM3 * np.arange(1, 41), 7))
    assert days.turbined["hills"] == pytest.approx(3 + 40 * HM3)


def test_a_spill_beyond_the_turbines_makes_no_power():
    days = operate(dammed(("city", "town", 0, 1), turbine_capacity=3), 10, runoff={"hills": 8})
    assert days.turbined["hills"] == pytest.approx(30 * HM3)


def test_a_monthly_release_is_let_out_whoever_asks():
    days = operate(dammed(("city", "town", 0.1, 1), curves={"release": [0.5, *[0] * 11]}), 59)
    assert days.outflow["plain"].resample("ME").mean().tolist() == pytest.approx([0.4, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("priorities", "left"), [((1, 2), (8, 5)), ((2, 1), (3, 10)), ((1, 1), (5.78, 7.22))]
)
def test_of_two_dams_the_junior_is_drawn_first_and_equals_alike(priorities, left):
    tables = {
        "subbasins": chain("east", "west", "plain").assign(downstream=["plain", "plain", ""]),
        "reservoirs": rows("subbasin capacity", ("east", 8), ("west", 10)).assign(
            filling_priority=priorities
        ),
        "demands": rows(
            "user kind subbasin flow reservoir", ("city", "town", "plain", 0.5 / HM3, "east; west")
        ),
    }
    assert operate(tables, 10).storage.iloc[-1][["east", "west"]].tolist() == pytest.approx(left, abs=0.005)


def test_a_pattern_keeps_the_yearly_volume_and_returns_arrive_on_the_next_day():
    tables = {
        "subbasins": chain("hills", "plain"),
        "demands": rows(
            "user kind subbasin volume pattern return_share returns_to",
            ("city", "town", "hills", 20, "peak", 0.75, "plain"),
        ),
        "patterns": pd.DataFrame({"pattern": "peak", "month": MONTHS, "factor": [3, *[1] * 11]}),
    }
    days = operate(tables, 365, runoff={"hills": 5})
    city = days.delivery["city"]
    assert HM3 * city.sum() == pytest.approx(20, rel=1e-3)
    assert city.iloc[0] == pytest.approx(3 * city.iloc[-1])
    assert days.outflow["plain"].to_numpy() == pytest.approx(5 - city + 0.75 * city.shift(fill_value=0))


def test_a_transfer_keeps_to_its_capacity_and_loses_its_share():
    tables = {
        "subbasins": chain("wet", "dry").assign(downstream=""),
        "transfers": rows("transfer from to capacity loss flow", ("tunnel", "wet", "dry", 2, 0.25, 3)),
    }
    last = operate(tables, 400, runoff={"wet": 5}, loss_evaporation=0.4, seepage_days=5).outflow.iloc[-1]
    assert last["dry"] == pytest.approx(1.5)
    assert last["wet"] == pytest.approx(3 + 0.6 * 0.5)


def test_a_senior_flow_holds_back_a_junior_far_upstream():
    tables = {
        "subbasins": chain("hills", "middle", "plain", environmental_flow=[0, 0, 2.5]),
        "demands": rows(
            "user kind subbasin flow", ("mill", "industry", "hills", 2), ("city", "town", "middle", 1)
        ),
    }
    days = operate(tables, 3, runoff={"hills": 3, "plain": 1})
    assert days.delivery.iloc[-1].to_dict() == pytest.approx(
        {"city": 1, "mill": 0.5, "plain_environment": 2.5}
    )


@pytest.mark.parametrize("size", [1e-3, 5000])
def test_ties_are_settled_alike_in_a_brook_and_under_the_largest_dams(size):
    river = random_river(0, dams=8, demands=25, years=5)
    dams, users, canals = (river.tables[name] for name in ("reservoirs", "demands", "transfers"))
    dams["filling_priority"] %= 2
    users["priority"] %= 3
    usual = ours(river)()
    dams[["capacity", "dead_storage"]] *= size
    users["flow"] *= size
    canals["capacity"] *= size
    river = replace(river, runoff=size * river.runoff)
    assert largest_gap(river, ours(river)(), tuple(size * each for each in usual)) < 1e-6

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupler import InputError
from coupler_macro import io
from coupler_macro.io import solving
from coupler_macro.iotables import IOTable

seeds = st.integers(0, 10_000)


def example(seed, size=6):
    """A table whose last sector has no output, and its water use, of which the second has none."""
    rng = np.random.default_rng(seed)
    flows = rng.lognormal(0, 1.5, (size, size))
    flows[-1] = flows[:, -1] = 0
    output = np.maximum(flows.sum(0), flows.sum(1)) * rng.uniform(1.1, 3, size)
    water = output * rng.lognormal(0, 4, size)
    water[1] = 0
    return IOTable.from_flows(flows, output, [f"s{n}" for n in range(size)]), water


def inverse_of(matrix):
    return np.linalg.inv(np.eye(len(matrix)) - matrix)


def coefficients(table):
    flows, output = table.flows.to_numpy(), table.output.replace(0, np.inf).to_numpy()
    return flows / output, flows / output[:, None]


def multipliers_as_printed(table, water):
    a, b = coefficients(table)
    direct = water / table.output.replace(0, np.inf).to_numpy()
    relative = direct[:, None] / np.where(direct > 0, direct, np.inf)
    sums = [inverse_of(a).sum(0), inverse_of(b).sum(1)]
    return np.transpose([*sums, inverse_of(relative * a).sum(0), inverse_of(relative.T * b).sum(1)])


@given(seeds)
def test_multipliers_follow_the_printed_equations(seed):
    table, water = example(seed)
    # The printed equations divide by each sector's water, so one that uses none is their limit.
    trace = np.where(water > 0, water, 1e-12 * (water / table.output).replace(0, np.nan).min() * table.output)
    expected = multipliers_as_printed(table, trace)
    expected[water == 0, 2:] = np.nan
    np.testing.assert_allclose(io.multipliers(table, water), expected, rtol=1e-7)


def test_large_tables_get_the_same_multipliers_without_factorising(monkeypatch):
    table, water = example(0, 200)
    factorised = io.multipliers(table, water)
    monkeypatch.setattr(solving, "ITERATE_FROM", 100)
    monkeypatch.setattr(solving, "lu_factor", None)
    np.testing.assert_allclose(io.multipliers(table, water), factorised, rtol=1e-11)


def test_a_system_that_iteration_cannot_solve_is_factorised(monkeypatch):
    monkeypatch.setattr(solving, "ITERATE_FROM", 100)
    chain = IOTable.from_flows(0.99 * np.eye(300, k=1), np.ones(300))
    expected = (1 - 0.99 ** np.arange(1, 301)) / 0.01
    np.testing.assert_allclose(io.multipliers(chain)["output_backward"], expected, rtol=1e-11)


@given(seeds)
def test_both_models_give_back_the_benchmark(seed):
    table, water = example(seed)
    demand = table.final_demand.sum(axis=1)
    np.testing.assert_allclose(io.leontief_output(table, demand), table.output)
    np.testing.assert_allclose(io.ghosh_output(table, table.value_added), table.output)
    np.testing.assert_allclose(io.ghosh_inverse(table), inverse_of(coefficients(table)[1]), atol=1e-12)
    # All the water ends up in final demand, and so does all of a charge on it.
    assert io.virtual_water(table, water) @ demand == pytest.approx(water.sum())
    assert io.price_effect(table, water, 0.1, ["s0"]) @ demand == pytest.approx(0.1 * water[0])


@pytest.mark.parametrize(
    ("flows", "output", "message"),
    [
        ([[60, 70], [60, 70]], [100, 100], "uses up all it makes"),
        ([[50, 50], [50, 50]], [100, 100], "uses up all it makes"),
        ([[10, 5], [0, 0]], [100, 0], "buys inputs but has no output"),
    ],
)
def test_impossible_economies_are_refused(flows, output, message):
    with pytest.raises(InputError, match=message):
        io.multipliers(IOTable.from_flows(flows, output))


@given(seeds)
def test_effects_add_up_to_the_multipliers(seed):
    table, water = example(seed)
    change = -0.3 * table.output["s0"]
    totals, own = (
        io.output_effects(table, {"s0": change}, water).sum(),
        io.multipliers(table, water).loc["s0"],
    )
    for account, direct in (("output", change), ("water", -0.3 * water[0])):
        indirect = [direct * (own[f"{account}_{side}"] - 1) for side in ("backward", "forward")]
        found = [totals[f"{account}_{effect}"] for effect in ("direct", "backward", "forward", "total")]
        assert found == pytest.approx([direct, *indirect, direct + sum(indirect)], rel=1e-7)


def test_held_sectors_take_no_feedback():
    table = IOTable.from_flows([[10, 40], [20, 50]], [100, 200], ["farms", "mills"])
    effects = io.output_effects(table, {"farms": -30}, hold=["farms"])
    np.testing.assert_allclose(effects, [[-30, 0, 0, -30], [0, -6 / 0.75, -12 / 0.75, -24]])


def test_land_moves_between_uses_at_their_own_productivity():
    table = IOTable.from_flows(np.eye(3), [100, 600, 50], ["grain", "fruit", "shops"])
    transitions = pd.DataFrame(
        {"grain": [0.5, 0.1], "fruit": [0.25, 0], "idle": [0.25, 0.9]}, ["fruit", "idle"]
    )
    change = io.land_use_change(table, {"grain": 50, "fruit": 20, "idle": 30}, transitions)
    assert change.to_dict() == pytest.approx({"grain": (10 + 3) * 2, "fruit": -15 * 30, "shops": 0})
    with pytest.raises(InputError, match="add up to 1"):
        io.land_use_change(table, {"grain": 50, "fruit": 20, "idle": 30}, transitions * 0.9)


def test_location_quotients_by_hand():
    # The region is a tenth of the nation, with simple quotients of 2 and 0.75.
    regional, national = pd.Series({"a": 40, "b": 60}), [200, 800]
    scale = np.log2(1.1) ** 0.5
    expected = {
        "slq": [[1, 1], [0.75, 0.75]],
        "cilq": [[1, 1], [0.375, 1]],
        "flq": [[2 * scale, scale * 2 / 0.75], [0.375 * scale, 0.75 * scale]],
        "aflq": [[2 * scale, scale * 2 / 0.75], [0.375 * scale * np.log2(3), 0.75 * scale]],
    }
    for method, factors in expected.items():
        np.testing.assert_allclose(io.location_quotients(regional, national, method, 0.5), factors)
    with pytest.raises(InputError, match="same unit"):
        io.location_quotients(regional, [20, 80])


@given(seeds, st.sampled_from(["slq", "cilq", "flq", "aflq"]))
def test_a_regional_table_balances_and_the_whole_nation_is_itself(seed, method):
    table, _ = example(seed)
    region = io.regionalise(table, table.output * [0.3, 0, 0.1, 0.05, 0.2, 0], method=method)
    np.testing.assert_allclose([region.sales, region.costs], [region.output] * 2, atol=1e-9)
    np.testing.assert_allclose(io.regionalise(table, table.output, method=method).flows, table.flows)


def test_the_search_finds_the_delta_that_made_the_survey():
    table, _ = example(4)
    sizes = table.output * [0.3, 0.02, 0.1, 0.05, 0.2, 0]
    surveyed = io.multipliers(io.regionalise(table, sizes, delta=0.25))["output_backward"]
    best = io.search_delta(table, surveyed, sizes, deltas=[0.1, 0.25, 0.4]).iloc[0]
    assert (best["method"], best["delta"], best["mean_absolute_error"]) == ("flq", 0.25, 0)
    assert io.multiplier_errors(pd.Series([1.1, 1.4]), pd.Series([1.0, 2.0])) == pytest.approx((-10, 20))

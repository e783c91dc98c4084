from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from coupler import InputError, SolveError
from coupler_macro.gtap.as_table import from_gtap
from coupler_macro.gtap.reading import read_database
from coupler_macro.iotables import IOTable, aggregate, balance, ras, split_sector

seeds = st.integers(0, 10_000)


def random_table(seed, size=5):
    flows = np.random.default_rng(seed).uniform(0, 10, (size, size))
    return IOTable.from_flows(flows, 2 * np.maximum(flows.sum(0), flows.sum(1)), list("abcdefgh")[:size])


def assert_balanced(table, rtol=1e-11):
    np.testing.assert_allclose(table.sales, table.output, rtol=rtol)
    np.testing.assert_allclose(table.costs, table.output, rtol=rtol)


def test_aggregation_adds_blocks():
    table = IOTable.from_flows([[1, 2, 3], [4, 5, 6], [7, 8, 9]], [20, 30, 40], list("abc"))
    merged = aggregate(table, {"a": "ac", "c": "ac"})
    assert merged.flows.to_dict("index") == {"ac": {"ac": 20, "b": 10}, "b": {"ac": 10, "b": 5}}
    assert_balanced(merged)
    with pytest.raises(InputError, match="no sector 'z'"):
        aggregate(table, {"z": "a"})


@given(seeds)
def test_a_split_balances_and_adds_up_to_the_original(seed):
    table = random_table(seed)
    split = split_sector(
        table, "b", {"b1": 3, "b2": 2}, purchases={"a": {"b1": 1}}, sales={"c": {"b2": 1}, "b": {"b1": 1}}
    )
    assert list(split.sectors) == ["a", "b1", "b2", "c", "d", "e"]
    assert split.flows.loc["a", "b2"] == split.flows.loc["b1", "c"] == split.flows.loc["b2", "b1"] == 0
    assert split.output["b1"] == pytest.approx(0.6 * table.output["b"])
    assert_balanced(split)
    pd.testing.assert_frame_equal(aggregate(split, {"b1": "b", "b2": "b"}).flows, table.flows)


def test_a_split_refuses_purchases_beyond_output():
    with pytest.raises(InputError, match="'b1' exceed its output"):
        split_sector(random_table(1), "b", {"b1": 1, "b2": 99}, purchases={"value_added": {"b1": 1}})


def test_ras_with_negatives_minimises_the_information_loss():
    start = np.array([[7.0, 3, 5, -3], [2, 9, 8, 1], [-2, 0, 2, 1]])
    rows, columns = np.array([15.0, 26, -1]), np.array([9.0, 16, 17, -2])

    def gaps(z):
        scaled = start * z.reshape(start.shape)
        return np.append(scaled.sum(1) - rows, (scaled.sum(0) - columns)[1:])

    best = minimize(
        lambda z: np.abs(start).ravel() @ (z * (np.log(z) - 1)),
        np.ones(start.size),
        bounds=[(1e-6, None)] * start.size,
        constraints={"type": "eq", "fun": gaps},
        method="SLSQP",
        options={"ftol": 1e-14},
    )
    np.testing.assert_allclose(ras(start, rows, columns), start * best.x.reshape(start.shape), atol=1e-5)


@given(seeds)
def test_ras_recovers_a_scaled_matrix(seed):
    rng = np.random.default_rng(seed)
    start = rng.uniform(-2, 10, (4, 6)) * (rng.random((4, 6)) > 0.15)
    wanted = start * np.outer(rng.uniform(0.5, 2, 4), rng.uniform(0.5, 2, 6)) ** np.sign(start)
    np.testing.assert_allclose(ras(start, wanted.sum(1), wanted.sum(0)), wanted, atol=1e-8)


def test_ras_holds_fixed_cells_and_empties_lines_with_no_total():
    result = ras(np.ones((3, 3)), [5, 0, 4], [3, 3, 3], fixed=np.eye(3) * [1, 0, 0])
    np.testing.assert_allclose(result, [[1, 2, 2], [0, 0, 0], [2, 1, 1]])


def test_ras_explains_totals_it_cannot_reach():
    with pytest.raises(InputError, match="add up to 2 and"):
        ras(np.ones((2, 2)), [1, 1], [1, 2])
    with pytest.raises(InputError, match="sign of its total"):
        ras(np.ones((2, 2)), [-1, 4], [1, 2])
    with pytest.raises(SolveError, match="zeros of the matrix"):
        ras(np.eye(2), [1, 2], [2, 1], max_iterations=50)


def test_balance_repairs_a_table_and_moves_it_to_new_outputs():
    table = random_table(3)
    pd.testing.assert_frame_equal(balance(table).flows, table.flows)
    assert_balanced(balance(replace(table, flows=table.flows + np.eye(5, k=1))))
    grown = balance(table, {"a": 100.0})
    assert (grown.output["a"], grown.output["b"]) == (100, table.output["b"])
    assert_balanced(grown)


def test_gtap_flows_balance_and_add_up_to_world_gdp(reference_data):
    database = read_database(reference_data / "economy/gtap9_sample_7x6")
    table = from_gtap(database, 2.0)
    assert_balanced(table, rtol=1e-5)
    income = table.primary_inputs.to_numpy().sum() + table.final_inputs.to_numpy().sum()
    assert income == pytest.approx(2 * database.gdp.sum(), rel=1e-6)
    world = aggregate(table, regions=dict.fromkeys(database.regions, "world"))
    np.testing.assert_allclose(world.output, 2 * database.makb.sum(1))

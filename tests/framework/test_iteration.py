from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupler import SolveError
from coupler.iteration.accelerators import Aitken, Anderson, Relaxed
from coupler.iteration.diagnosis import Failure, explain
from coupler.iteration.solver import FixedPoint, Trace, iterate


def solve(function, start, accelerator, lower=-np.inf, max_passes=100, tolerance=1e-9):
    start, visited, trace = np.atleast_1d(np.array(start, dtype=float)), [], Trace()

    def evaluate(point):
        visited.append(point)
        return function(point)

    bounds = np.full(start.size, lower), np.full(start.size, np.inf)
    problem = FixedPoint(evaluate, lambda x, g: np.abs(g - x).sum(), lambda x, g: np.ones(x.size), *bounds)
    iterate(problem, start, accelerator, trace, tolerance=tolerance, max_passes=max_passes)
    return visited, trace


def market(seed, size, stiffness):
    random = np.random.default_rng(seed)
    turn = np.linalg.qr(random.normal(size=(size, size)))[0]
    return -turn @ np.diag(random.uniform(0, stiffness, size)) @ turn.T, random.normal(size=size)


@given(st.integers(0, 999), st.integers(1, 8), st.sampled_from([0.8, 5, 200]))
def test_anderson_solves_linear_markets_from_zero_in_few_passes(seed, size, stiffness):
    slope, level = market(seed, size, stiffness)
    visited, trace = solve(lambda x: slope @ x + level, np.zeros(size), Anderson())
    np.testing.assert_allclose(visited[-1], np.linalg.solve(np.eye(size) - slope, level), atol=1e-8)
    assert len(trace.gaps) <= 2 * size + 4


@pytest.mark.parametrize("make", [lambda: Relaxed(1), lambda: Relaxed(0.5), lambda: Aitken(0.5), Anderson])
def test_every_method_finds_the_dottie_number(make):
    visited, trace = solve(np.cos, 0, make())
    assert trace.failure is None
    assert visited[-1] == pytest.approx(0.7390851332151607, abs=1e-9)


def test_a_learnt_response_saves_passes():
    slope, level = market(1, 6, 3)
    first = Anderson()
    cold = solve(lambda x: slope @ x + level, np.zeros(6), first)[1]
    warm = solve(lambda x: slope @ x + 2 * level, np.zeros(6), Anderson(first.learnt_response()))[1]
    assert len(warm.gaps) < len(cold.gaps)


def test_a_misleading_response_is_overcome():
    assert solve(lambda x: np.cos(x), [0, 3], Anderson(-50 * np.eye(2)))[1].failure is None


@pytest.mark.parametrize("make", [lambda: Aitken(0.5), Anderson])
@pytest.mark.parametrize("steepness", [30, 1000, 1e5])
def test_a_near_step_is_solved(make, steepness):
    visited, trace = solve(lambda x: 1 - 0.3 * np.clip(steepness * (x - 1.1), -1, 1), 1, make())
    assert trace.failure is None
    assert visited[-1] == pytest.approx((1 + 0.33 * steepness) / (1 + 0.3 * steepness))


def test_damping_does_not_fake_convergence():
    assert solve(np.cos, 0, Relaxed(1e-12))[1].failure is not None


def test_bounds_are_respected():
    visited, trace = solve(lambda x: 0.01 / np.sqrt(x), 5, Anderson(), lower=0)
    assert min(visited) > 0
    assert trace.failure is None


def test_it_backs_off_where_a_model_has_no_solution():
    def fragile(x):
        if x[0] > 2:
            raise SolveError("too far")
        return 10 - 9 * x

    assert solve(fragile, 0, Anderson())[0][-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("function", "make", "words"),
    [
        (lambda x: 1 - x, lambda: Relaxed(1), "cycle"),
        (lambda x: 1 - 2 * x, lambda: Relaxed(1), "diverges"),
        (lambda x: 1 + 0.99 * x, lambda: Relaxed(1), "ran out"),
        (lambda x: np.cos(x) + 1e-6 * np.sign(0.739085 - x), Anderson, "precision"),
        (lambda x: np.where(x < 0.5, 1.0, 0.0), Anderson, "step"),
    ],
)
def test_a_failure_says_which_it_was(function, make, words):
    assert words in explain(solve(function, 0, make(), max_passes=60)[1].failure, "anderson")


@pytest.mark.parametrize("failure", get_args(Failure))
@pytest.mark.parametrize("method", ["plain", "relaxed", "aitken", "anderson"])
def test_a_diagnosis_never_advises_the_method_in_use(failure, method):
    assert method not in explain(failure, method)

"""The equations and their solver, against theory and other solvers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import root

from benchmarks.synthetic_economy import synthetic_economy
from coupler import InputError, SolveError
from coupler_macro.cge.calibration import Calibration
from coupler_macro.cge.shocks import Shocks
from coupler_macro.cge.solver import Solver
from coupler_macro.gtap.database import Database

ECONOMIES = st.builds(
    synthetic_economy,
    regions=st.integers(1, 4),
    sectors=st.integers(2, 5),
    seed=st.integers(0, 1000),
    zeros=st.sampled_from([0, 0.2, 0.4]),
    margins=st.integers(0, 2),
    land=st.sampled_from(["sluggish", "mobile", "fixed"]),
    rdlt=st.booleans(),
)


def every_shock(economy, size=0.01):
    shocks, random = Shocks.none(economy), np.random.default_rng(1)
    for name in ("endowment", "population", "productivity", "taste", "thrift", "tariff", "growth"):
        getattr(shocks, name)[...] = random.normal(0, size, getattr(shocks, name).shape)
    shocks.pinned[0, 0, 0] = True
    return shocks


def solve(economy, shocks):
    solver = Solver(Calibration(economy))
    equations = solver.equations(shocks)
    return equations, solver.solve(equations)


@given(economy=ECONOMIES)
def test_the_benchmark_is_an_equilibrium(economy):
    base = Calibration(economy)
    point = Solver(base).equations(Shocks.none(economy)).at(np.zeros(base.size))
    assert np.abs(point.residual).max() < 1e-14
    np.testing.assert_allclose(point.settlement.real_gdp, 1, rtol=1e-14)


@given(economy=ECONOMIES, growth_is_gdp=st.booleans())
def test_walras_law_and_homogeneity_in_the_numeraire(economy, growth_is_gdp):
    assume((economy.investment > 0.1 * economy.gdp).all())
    shocks = replace(every_shock(economy), growth_is_gdp=growth_is_gdp)
    equations, point = solve(economy, shocks)
    assert abs(equations.walras_gap(point)) < 1e-11
    assert abs(equations.walras_gap(equations.at(np.zeros_like(point.unknowns)))) > 1e-7
    _, dearer = solve(economy, replace(shocks, numeraire=np.log(np.array(3.0))))
    made = economy.makb > 0
    np.testing.assert_allclose(dearer.own.price[made], point.own.price[made] + np.log(3), atol=1e-10)
    np.testing.assert_allclose(dearer.own.output[made], point.own.output[made], atol=1e-10)
    np.testing.assert_allclose(dearer.settlement.real_gdp, point.settlement.real_gdp, rtol=1e-10)


@settings(max_examples=10)
@given(economy=ECONOMIES)
def test_more_of_every_factor_and_of_people_scales_the_economy(economy):
    shocks = Shocks.none(economy)
    shocks.endowment[...] = shocks.population[...] = np.log(1.3)
    _, point = solve(economy, shocks)
    np.testing.assert_allclose(np.exp(point.own.output[economy.makb > 0]), 1.3, rtol=1e-10)
    np.testing.assert_allclose(point.own.price, 0, atol=1e-10)
    np.testing.assert_allclose(point.own.utility, 0, atol=1e-10)


def test_a_cobb_douglas_economy_follows_its_closed_form():
    """Value shares are fixed, so only land moves, and log output solves a linear system."""
    inputs = np.array([[10.0, 30], [20, 40]])
    factors = np.array([[25.0, 0], [30, 80], [15, 50]])
    output = inputs.sum(0) + factors.sum(0)
    final = (output - inputs.sum(1))[:, None]
    economy = Database.from_arrays(
        regions=["world"],
        sectors=["crop", "rest"],
        factors=["land", "labour", "capital"],
        margins=[],
        factor_kinds=["land", "labour", "capital"],
        mobility=["sluggish", "mobile", "mobile"],
        **dict.fromkeys(["vdfb", "vdfp"], inputs[:, :, None]),
        **dict.fromkeys(["evfb", "evfp", "evos"], factors[:, :, None]),
        **dict.fromkeys(["makb", "maks"], output[:, None]),
        **dict.fromkeys(["vdpb", "vdpp"], 0.8 * final),
        **dict.fromkeys(["vdib", "vdip"], 0.2 * final),
        **dict.fromkeys(["esbt", "esbc", "esbv", "esbd", "esbm", "esbg", "esbi", "esbs", "incp", "pop"], 1),
        save=0.2 * final.sum(),
        vkb=500,
        subp=0,
        etre=-1,
        rflx=10,
    )
    economy.check_balance()
    shocks = Shocks.none(economy)
    shocks.endowment[0, 0], shocks.pinned[0, 0], shocks.productivity[1] = np.log(0.5), True, np.log(1.1)
    direct = factors[0] / output * np.log(0.5) + [0, np.log(1.1)]
    expected = np.linalg.solve(np.eye(2) - (inputs / output).T, direct)
    np.testing.assert_allclose(solve(economy, shocks)[1].own.output[:, 0], expected, atol=1e-11)


@pytest.mark.parametrize("pinned", [[], [1]])
def test_free_land_is_shared_along_its_cet_frontier(pinned):
    economy = synthetic_economy(2, 8)
    economy.etre[0] = -0.6
    shocks = Shocks.none(economy)
    shocks.taste[0], shocks.endowment[0, pinned], shocks.pinned[0, pinned] = 0.5, -0.2, True
    equations, point = solve(economy, shocks)
    land = np.exp(equations.regions.details(point.import_price, point.own).factor_use[0])
    free = [sector for sector in range(4) if sector not in pinned]
    rents = np.exp(point.own.factor_price[equations.base.price_slot[0, free]])
    shares = economy.evos[0, free] / economy.evos[0, free].sum(0)
    assert land[0].min() > 1.01
    np.testing.assert_allclose(land[pinned], np.exp(-0.2), rtol=1e-10)
    np.testing.assert_allclose((shares * land[free] ** (1 + 1 / 0.6)).sum(0), 1, rtol=1e-10)
    np.testing.assert_allclose(land[free] / land[0], (rents / rents[0]) ** 0.6, rtol=1e-10)


def test_the_jacobian_and_the_solution_agree_with_scipy_s():
    economy = synthetic_economy(zeros=0.2, margins=2)
    equations, point = solve(economy, every_shock(economy, 0.03))

    def residual(unknowns):
        return equations.at(unknowns).residual

    nudges = 1e-5 * np.eye(len(point.unknowns))
    central = [
        (residual(point.unknowns + nudge) - residual(point.unknowns - nudge)) / 2e-5 for nudge in nudges
    ]
    np.testing.assert_allclose(equations.jacobian(point.unknowns), np.transpose(central), atol=1e-5)
    peer = root(residual, np.zeros_like(point.unknowns), tol=1e-13)
    np.testing.assert_allclose(point.unknowns, peer.x, atol=2e-11)


def test_one_jacobian_serves_every_pass_and_the_order_does_not_matter():
    economy = synthetic_economy(4, 6)
    solver = Solver(Calibration(economy))
    shocks = [every_shock(economy).scaled(fraction) for fraction in (1, -2, 3, 0.5, 0.5001)]
    first = [solver.solve(solver.equations(each)).unknowns for each in shocks]
    backwards = [solver.solve(solver.equations(each)).unknowns for each in reversed(shocks)]
    np.testing.assert_allclose(first, backwards[::-1], atol=3e-11)
    solver.forget()
    np.testing.assert_array_equal(first, [solver.solve(solver.equations(each)).unknowns for each in shocks])
    assert solver.jacobians == 1


def test_a_shock_too_large_for_one_stride_is_reached_by_steps():
    economy = synthetic_economy()
    shocks = Shocks.none(economy)
    shocks.endowment[...] = shocks.population[...] = shocks.numeraire[...] = 60.0
    _, point = solve(economy, shocks)
    np.testing.assert_allclose([point.own.output, point.own.price], 60, atol=1e-9)


def test_no_equilibrium_is_reported_with_its_cause_and_spoils_nothing():
    economy = synthetic_economy()
    solver, ruin = Solver(Calibration(economy)), Shocks.none(economy)
    ruin.productivity[:, 1] = np.log(0.1)
    with pytest.raises(SolveError, match=r"beyond \d+% of these shocks, where investment in r1"):
        solver.solve(solver.equations(ruin))
    after = solver.solve(solver.equations(every_shock(economy)))
    np.testing.assert_allclose(after.unknowns, solve(economy, every_shock(economy))[1].unknowns, atol=3e-11)


def test_capital_that_earns_less_than_its_depreciation_is_refused():
    economy = synthetic_economy()
    economy.vdep[2] *= 3
    with pytest.raises(InputError, match=r"'r2', capital must earn more"):
        Calibration(economy)

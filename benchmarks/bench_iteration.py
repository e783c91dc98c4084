"""Passes to the threshold, beside OpenMDAO's Gauss-Seidel with Aitken on the same farms and economy."""

from contextlib import suppress
from typing import Any

import numpy as np
import openmdao.api as om

from benchmarks.harness import Row, Settings
from coupler.coupling.loops import PERCENT
from coupler.coupling.scenarios import Scenario
from coupler.coupling.system import System
from coupler.errors import SolveError
from coupler.running.runner import Runner
from coupler.study.loading import load_study

MOST_PASSES = 100
BY_LAND: dict[str, Any] = {"coupling.protocols": ["land_use", "price"]}
VARIANTS: dict[str, dict[str, Any]] = {
    "Douro": BY_LAND,
    # Prices answer more to land, and land more to prices.
    "a stiff Douro": BY_LAND
    | {
        "models.micro.plugin": "lp",
        "coupling.land_coverage": 1,
        "inputs.macro.trade_elasticity_scale": 0.5,
    },
}
# The peer is credited with its best: the defaults, a lower floor, or a damped start as well.
PEER_OPTIONS = ({}, {"aitken_min_factor": 0.001}, {"aitken_min_factor": 0.001, "aitken_initial_factor": 0.5})


class _Reached(Exception):
    pass


class _Markets:
    """One scenario's farms and economy, which stop the peer at the coupler's own measure of convergence."""

    def __init__(self, system: System, scenario: Scenario) -> None:
        system.begin_scenario()
        system.set_inputs(scenario, None)
        self.system, self.passes = system, 0
        (self.price,), (self.land,) = system.feedback, system.loops[0].watched

    def farms(self, prices: np.ndarray) -> np.ndarray:
        self.prices = prices.copy()
        self.price.write(self.prices)
        self.system.models["micro"].update()
        return self.land.read()

    def economy(self, land: np.ndarray) -> np.ndarray:
        self.passes += 1
        self.land.write(land)
        self.system.models["macro"].update()
        prices = self.price.read()
        gap, threshold = np.abs(prices - self.prices).sum(), self.system.study.coupling.tolerance / PERCENT
        if gap <= threshold and gap + np.abs(self.farms(prices) - land).sum() <= threshold:
            raise _Reached
        return prices


def _component(function: Any, given: str, found: str, shape: tuple[int, ...]) -> om.ExplicitComponent:
    class Component(om.ExplicitComponent):
        def setup(self) -> None:
            self.add_input(given, np.ones(shape))
            self.add_output(found, np.ones(shape))

        def compute(self, inputs: Any, outputs: Any) -> None:
            outputs[found] = function(inputs[given])

    return Component()


def _peer_passes(system: System, scenario: Scenario, options: dict[str, float]) -> int | None:
    """None if it does not converge."""
    markets = _Markets(system, scenario)
    shape = markets.land.read().shape
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("farms", _component(markets.farms, "price", "land", shape), promotes=["*"])
    problem.model.add_subsystem(
        "economy", _component(markets.economy, "land", "price", shape), promotes=["*"]
    )
    problem.model.nonlinear_solver = om.NonlinearBlockGS(
        use_aitken=True, maxiter=MOST_PASSES, atol=0, rtol=0, iprint=-1, **options
    )
    problem.setup()
    try:
        with suppress(SolveError):
            problem.run_model()
    except _Reached:
        return markets.passes
    return None


def _row(name: str, changes: dict[str, Any]) -> Row:
    with System(load_study("douro", {"models.hydro": None} | changes)) as system:
        runner = Runner(system)
        runner.run()
        if runner.error:
            raise runner.error
        ours = sum(years[0].iterations for years in runner.results[1:])
        trials = [
            [_peer_passes(system, scenario, options) for scenario in system.scenarios[1:]]
            for options in PEER_OPTIONS
        ]
    best = min(trials, key=lambda counts: sum(count or MOST_PASSES for count in counts))
    theirs = sum(count or MOST_PASSES for count in best)
    failed = f", which stopped short in {best.count(None)} at {MOST_PASSES}" if None in best else ""
    return Row(
        f"Passes over the {len(best)} charges of {name}",
        "OpenMDAO's Gauss-Seidel with Aitken",
        f"{1 - ours / theirs:.0%} fewer ({ours} against {theirs}{failed})",
        "a third fewer",
        ours <= theirs * 2 / 3,
    )


def measure(settings: Settings) -> list[Row]:
    return [_row(name, changes) for name, changes in VARIANTS.items()]

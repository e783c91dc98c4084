"""The farm models' re-solves against library solvers, their growth with the agents, and a large market.

The peers solve every tenth agent, from the plans before the price change and with their problems
already built; their time is scaled to all agents. Ours is a whole model step, accounts included.
The Pyomo peer needs the package `pyomo-pounce`, a port of Ipopt, or `ipopt` on the PATH.
"""

from __future__ import annotations

import json
import shutil
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from benchmarks.farm_peer import AgentProblem, CesProblem
from benchmarks.harness import ROOT, Row, Settings, best_time, run_python
from coupler_micro.ces.model import Ces
from coupler_micro.farms.model import FarmModel
from coupler_micro.pmaup.model import Pmaup
from coupler_micro.pmp.model import Pmp

FARMS = ROOT / "configs" / "douro" / "farms"
SAMPLE = slice(0, None, 10)
CUT = 0.7  # of the allotments
ACCURACY = 1e-6  # in crop shares


def _change_prices(model: FarmModel[Any]) -> None:
    """Each category's price moves by a few percent, as between two passes of the coupling."""
    categories, category = np.unique(model.coordinates["crop_category"][1], return_inverse=True)
    model.values["price_ratio"][:] = np.random.default_rng(0).normal(1, 0.02, len(categories))[category]


def _step_time(
    model: FarmModel[Any], clock: Callable[[], float] = time.perf_counter, repeats: int = 20
) -> float:
    """The least of several, each from the benchmark's plans."""
    times = []
    for _ in range(repeats):
        start = clock()
        model.cold_start()
        model.update()
        times.append(clock() - start)
    return min(times)


def _time_slsqp(problems: list[Any], starts: list[np.ndarray]) -> tuple[float, float]:
    """At the loosest tolerance that reaches the accuracy."""
    for tolerance in 10.0 ** -np.arange(10, 17):

        def solve(tolerance: float = tolerance) -> list[np.ndarray]:
            return [problem.slsqp(start, tolerance) for problem, start in zip(problems, starts, strict=True)]

        gap = max(np.abs(plan - problem.plan).max() for plan, problem in zip(solve(), problems, strict=True))
        if gap < ACCURACY:
            break
    return best_time(solve, 3), gap


def _pyomo_model(problem: AgentProblem) -> Any:
    """With plain logarithms, as no attribute is near zero here."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(problem.plan)), bounds=lambda _, i: (problem.bounds[0][i], problem.bounds[1][i])
    )
    x = list(model.x.values())

    def dot(coefficients: np.ndarray) -> Any:
        return pyo.quicksum(float(coefficients[i]) * x[i] for i in np.flatnonzero(coefficients))

    def form(matrix: np.ndarray) -> Any:
        return pyo.quicksum(x[i] * dot(row) for i, row in enumerate(matrix) if row.any())

    model.rows = pyo.ConstraintList()
    for row, lower, upper in zip(problem.rows, problem.lower, problem.upper, strict=True):
        if row.any():
            model.rows.add((float(lower), dot(row), float(upper)))
    utility = sum(
        float(weight) * pyo.log(dot(problem.attributes[k]) - (form(problem.variance) if k == 1 else 0))
        for k, weight in enumerate(problem.weights)
        if weight > 0
    )
    linear = dot(problem.linear + problem.habit @ problem.observed)
    model.objective = pyo.Objective(expr=utility + linear - form(problem.habit) / 2, sense=pyo.maximize)
    return model


def _nlp_solver() -> str | None:
    if find_spec("pyomo_pounce"):
        import pyomo_pounce  # noqa: F401  (registers the solver)

        return "pounce"
    return "ipopt" if shutil.which("ipopt") else None


def _time_pyomo(name: str, problems: list[AgentProblem], starts: list[np.ndarray]) -> tuple[float, float]:
    solver, models = pyo.SolverFactory(name), [_pyomo_model(problem) for problem in problems]

    def solve() -> None:
        for model, start in zip(models, starts, strict=True):
            model.x.set_values(dict(enumerate(start.tolist())))
            solver.solve(model, options={"tol": 1e-10})

    seconds = best_time(solve, 3)
    plans = [np.array([share.value for share in model.x.values()]) for model in models]
    return seconds, max(
        np.abs(plan - problem.plan).max() for plan, problem in zip(plans, problems, strict=True)
    )


def _against_peers() -> list[Row]:
    model = Pmaup.create(data=FARMS)
    agents = range(len(model.labels["agent"]))
    starts = [AgentProblem(model, agent).plan for agent in agents[SAMPLE]]
    _change_prices(model)
    ours = _step_time(model)
    problems = [AgentProblem(model, agent) for agent in agents[SAMPLE]]
    work = f"PMAUP re-solve after a price change, {len(agents)} agents"

    def row(peer: str, target: int, seconds: float, gap: float) -> Row:
        seconds *= len(agents) / len(problems)
        measured = (
            f"{seconds / ours:.0f} times faster ({ours * 1e3:.1f} ms against {seconds * 1e3:.0f} ms; "
            f"shares agree to {gap:.0e})"
        )
        met = seconds / ours >= target and gap < ACCURACY
        return Row(work, peer, measured, f"{target} times faster", bool(met))

    rows = [row("SciPy SLSQP with gradients and a warm start", 30, *_time_slsqp(problems, starts))]
    if name := _nlp_solver():
        return [*rows, row(f"A Pyomo NLP, solved by {name}", 500, *_time_pyomo(name, problems, starts))]
    return [*rows, Row(work, "A Pyomo NLP", "not run: install pyomo-pounce", "500 times faster", None)]


def _ces_against_slsqp() -> Row:
    model = Ces.create(data=FARMS)
    agents = range(len(model.labels["agent"]))
    _change_prices(model)
    model.values["allotment"] *= CUT
    ours = _step_time(model)
    problems = [CesProblem(model, agent) for agent in agents[SAMPLE]]
    seconds, gap = _time_slsqp(problems, [problem.benchmark for problem in problems])
    seconds *= len(agents) / len(problems)
    return Row(
        f"CES re-solve after a price change and a cut of {1 - CUT:.0%}, {len(agents)} agents",
        "SciPy SLSQP with gradients and a warm start",
        f"{seconds / ours:.0f} times faster ({ours * 1e3:.1f} ms against {seconds * 1e3:.0f} ms; "
        f"shares and water agree to {gap:.0e})",
        "30 times faster",
        bool(seconds / ours >= 30 and gap < ACCURACY),
    )


def _market() -> list[Row]:
    """All the agents in one market with a fee, from a cold start. The time is that of a whole step."""
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        _copy_agents(folder := Path(scratch) / "farms", 10)
        pd.read_csv(folder / "agents.csv").assign(market="all").to_csv(folder / "agents.csv", index=False)
        for model in (Ces.create(data=folder), Pmp.create(data=folder)):
            values, count = model.values, len(model.labels["agent"])
            values["allotment"] *= np.random.default_rng(0).uniform(0.3, 1.0, count)
            values["sell_limit"][:], values["trade_fee"][:] = 1.0, 0.002
            seconds = _step_time(model, time.process_time, 3)
            measured = f"{seconds:.2f} s of CPU, with {values['water_sold'].sum() / 1e6:,.0f} hm3 traded"
            rows.append(
                Row(
                    f"A water market of {count:,} {model.name()} agents",
                    "None",
                    measured,
                    "1 s",
                    seconds <= 1,
                )
            )
    return rows


def _copy_agents(folder: Path, copies: int) -> None:
    shutil.copytree(FARMS, folder)
    for name in ("activities", "agents", "constraints"):
        table = pd.read_csv(FARMS / f"{name}.csv")
        named = table[table["agent"].notna()]
        repeated = [named.assign(agent=named["agent"] + f"_{copy}") for copy in range(1, copies)]
        pd.concat([table, *repeated]).to_csv(folder / f"{name}.csv", index=False)


def _time_alone(folder: str) -> None:
    """Runs in a process of its own. A first, small model pays for the imports and the compiled code."""
    Pmaup.create(data=ROOT / "configs" / "minimal" / "farms")
    start = time.process_time()
    model = Pmaup.create(data=folder)
    setup = time.process_time() - start
    _change_prices(model)
    print(json.dumps([setup, _step_time(model, time.process_time)]))


def _at_ten_times_the_agents() -> list[Row]:
    code = "import sys; from benchmarks.bench_farms import _time_alone; _time_alone(sys.argv[1])"
    with tempfile.TemporaryDirectory() as scratch:
        _copy_agents(Path(scratch) / "farms", 10)
        usual, large = (run_python("-c", code, str(folder)) for folder in (FARMS, Path(scratch) / "farms"))
    (setup, step), (large_setup, large_step) = json.loads(usual.output), json.loads(large.output)
    figures = (
        ("CPU time of reading and calibration", setup, large_setup, "s"),
        ("CPU time of a re-solve", step * 1e3, large_step * 1e3, "ms"),
        ("peak memory of the process", usual.peak_megabytes, large.peak_megabytes, "MB"),
    )
    return [
        Row(
            f"PMAUP at ten times the agents: {what}",
            "200 agents",
            f"{big / small:.1f} times ({big:.3g} {unit} against {small:.3g} {unit})",
            "at most 12 times",
            big / small <= 12,
        )
        for what, small, big, unit in figures
    ]


def measure(settings: Settings) -> list[Row]:
    return [*_against_peers(), _ces_against_slsqp(), *_market(), *_at_ten_times_the_agents()]

"""The general equilibrium model: a re-solve beside SciPy's root finder, set-up, and a large economy."""

import time

import numpy as np
from scipy.optimize import root

from benchmarks.harness import ROOT, Row, Settings, best_time, run_python
from benchmarks.synthetic_economy import synthetic_economy
from coupler_macro.cge.calibration import Calibration
from coupler_macro.cge.model import Cge
from coupler_macro.cge.shocks import Shocks
from coupler_macro.cge.solver import TOLERANCE, Solver
from coupler_macro.gtap.database import Array

PASSES = 5
REPEATS = 3
AGREEMENT = 1e-9


def _douro() -> Cge:
    """The Douro economy after its first solution, which includes the Jacobian."""
    model = Cge.create(data=ROOT / "configs" / "douro" / "economy")
    model.values["land_fixed"][model.labels["region"].index("castilla_y_leon")] = 1
    _move_land(model, seed=0)
    model.update()
    return model


def _move_land(model: Cge, seed: int) -> None:
    """A new land use, about 5% off the benchmark: a larger move than most passes of a coupling make."""
    ratios = np.random.default_rng(seed).lognormal(0, 0.05, model.values["land_ratio"].shape)
    model.values["land_ratio"][...] = ratios ** model.values["land_fixed"]


def _peer_seconds(model: Cge, start: Array, jacobian: Array) -> float:
    """MINPACK's hybrid method, given what ours has: the last solution, and a Jacobian free of charge."""
    equations = model.solver.equations(model.shocks())
    began = time.perf_counter()
    found = root(
        lambda unknowns: equations.at(unknowns).residual, start, jac=lambda _: jacobian, tol=TOLERANCE
    )
    seconds = time.perf_counter() - began
    gap = np.abs(found.x - model.solver.solve(equations).unknowns).max()
    if not gap < AGREEMENT:
        raise RuntimeError(f"the two solvers differ by {gap:g}")
    return seconds


def _time_passes(model: Cge) -> list[tuple[float, float]]:
    model.cold_start()
    _move_land(model, seed=0)
    seconds = []
    for seed in range(1, PASSES + 1):
        equations = model.solver.equations(model.shocks())
        start = model.solver.solve(equations).unknowns
        jacobian = equations.jacobian(start)
        _move_land(model, seed)
        seconds.append((best_time(model.update, repeats=1), _peer_seconds(model, start, jacobian)))
    return seconds


def _resolve_rows() -> list[Row]:
    model = _douro()
    # A pass cannot be timed twice in a row, since ours would remember it, so the whole series repeats.
    own, other = np.median(np.min([_time_passes(model) for _ in range(REPEATS)], axis=0), axis=0)
    return [
        Row(
            "CGE re-solve after a change in land, 19 x 15",
            "scipy.optimize.root (hybr), warm-started and handed the Jacobian",
            f"{other / own:.0f} times faster ({1000 * own:.0f} ms against {1000 * other:.0f} ms)",
            "20 times faster",
            bool(other / own >= 20),
        )
    ]


def solve_large_economy() -> None:
    """Raises every tariff by 5% and takes a tenth of one region's crop land, from a cold start."""
    economy = synthetic_economy(52, 30, zeros=0.05)
    solver, shocks = Solver(Calibration(economy)), Shocks.none(economy)
    shocks.tariff[...] = np.log(1.05)
    shocks.endowment[0, :8, 0], shocks.pinned[0, :8, 0] = np.log(0.9), True
    equations = solver.equations(shocks)
    if not abs(equations.walras_gap(solver.solve(equations))) < AGREEMENT:
        raise RuntimeError("the solution breaks Walras' law")


def measure(settings: Settings) -> list[Row]:
    setup = best_time(_douro, repeats=3)
    large = run_python("-c", "from benchmarks.bench_cge import solve_large_economy; solve_large_economy()")
    return [
        *_resolve_rows(),
        Row("CGE reading, calibration and first solution, 19 x 15", "", f"{setup:.2f} s", "1 s", setup <= 1),
        Row(
            "CGE of 52 regions x 30 sectors (synthetic), tariff and land shock in a fresh process",
            "",
            f"{large.seconds:.1f} s, {large.peak_megabytes:.0f} MB",
            "60 s, 4 GB",
            large.seconds < 60 and large.peak_megabytes < 4000,
        ),
    ]


if __name__ == "__main__":
    print(*measure(Settings()), sep="\n")

"""The managed river's daily allocation against pywr's, on a seeded network. Neither's set-up is timed."""

from __future__ import annotations

import time
import timeit
import warnings
from collections.abc import Callable
from importlib.util import find_spec

from benchmarks.harness import Row, Settings
from benchmarks.random_river import largest_gap, ours, pywr, random_river

DAMS, DEMANDS, YEARS = 30, 90, 30
SOLVERS = ("glpk", "glpk-edge")
TIMES, AGREEMENT = 50, 1e-6


def _cpu_time(work: Callable[[], object], repeats: int = 10) -> float:
    """The least of several runs. On a busy machine, wall time would favour the shorter one."""
    return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def measure(settings: Settings) -> list[Row]:
    work, target = f"Allocation to {DEMANDS} demands from {DAMS} dams, {YEARS} years", f"{TIMES} times faster"
    river = random_river(0, DAMS, DEMANDS, YEARS, plain=True)
    run = ours(river)
    found = run()
    if not find_spec("pywr"):
        return [Row(work, "pywr, which is not installed", f"{1000 * _cpu_time(run):.0f} ms", target, None)]
    warnings.filterwarnings("ignore", module="pywr")  # One for each day would slow it down.
    peers = {solver: pywr(river, solver) for solver in SOLVERS}
    gap = max(largest_gap(river, found, peer()) for peer in peers.values())
    times, own = {solver: _cpu_time(peer, 3) for solver, peer in peers.items()}, _cpu_time(run)
    solver = min(times, key=times.__getitem__)
    measured = (
        f"{times[solver] / own:.0f} times faster ({1000 * own:.0f} ms against {1000 * times[solver]:.0f} ms; "
        f"deliveries and storage agree to {gap:.0e} of the least demand)"
    )
    is_met = times[solver] / own >= TIMES and gap <= AGREEMENT
    return [Row(work, f"pywr with {solver}, its quicker solver", measured, target, is_met)]

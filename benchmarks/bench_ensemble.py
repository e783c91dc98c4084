"""Ensembles of the Douro's farms and economy, each member over all 11 charges."""

import json
import os
import tempfile
from pathlib import Path

import xarray as xr

from benchmarks.harness import Row, Settings, Usage, in_turns, run_python

MEMBERS = 1000
FEWER_MEMBERS = 300
ROUNDS = 2
PARAMETERS = {
    "micro.cost_ratio": {"between": [0.8, 1.2]},
    "micro.water_need_ratio": {"between": [0.8, 1.2]},
    "micro.price_shock": {"between": [0.8, 1.2]},
    "macro.trade_elasticity_scale": {"between": [0.5, 2]},
}
_ON_ONE_CORE = """
import os, sys
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
from coupler.cli import main
main(sys.argv[1:])
"""


def _run(members: int, workers: int) -> tuple[Usage, list[str]]:
    """The whole command, report included, and the cause of each failure."""
    section = json.dumps({"parameters": PARAMETERS, "sampling": {"size": members}})
    program = ("-c", _ON_ONE_CORE) if workers == 1 else ("-m", "coupler")
    with tempfile.TemporaryDirectory() as out:
        changes = ("--set", "models.hydro=null", "--set", f"ensemble={section}")
        usage = run_python(*program, "ensemble", "douro", *changes, "--workers", str(workers), "--out", out)
        with xr.open_dataset(Path(out) / "results.nc") as results:
            return usage, [str(cause) for cause in results["failure"].values if cause]


def measure(settings: Settings) -> list[Row]:
    _run(1, workers=1)  # Compiles the kernels.
    peaks = {}

    def seconds(workers: int) -> float:
        usage = _run(FEWER_MEMBERS, workers)[0]
        peaks[workers] = usage.peak_megabytes
        return usage.seconds

    one, two = in_turns(lambda: seconds(1), lambda: seconds(2), ROUNDS)
    full, failures = _run(MEMBERS, workers=2)
    converged, growth = 1 - len(failures) / MEMBERS, full.peak_megabytes / peaks[2]
    return [
        Row(
            f"{MEMBERS:,} members of 11 charges, farms and economy, two workers",
            "",
            f"{full.seconds:.0f} s, {converged:.1%} converged"
            + "".join(f"; {each}" for each in failures[:5]),
            "600 s, 99.5%",
            full.seconds <= 600 and converged >= 0.995,
        ),
        Row(
            f"Two workers, on {FEWER_MEMBERS} members",
            "one worker on one core, in turns",
            f"{one / two:.2f} times faster ({two:.0f} s against {one:.0f} s)",
            "1.7 times faster",
            one / two >= 1.7 if (os.cpu_count() or 1) > 1 else None,
        ),
        Row(
            f"Peak memory of the largest process, {MEMBERS:,} members",
            f"{FEWER_MEMBERS} members",
            f"{growth:.2f} times ({full.peak_megabytes:.0f} MB against {peaks[2]:.0f} MB)",
            "flat, within 1.2 times",
            growth <= 1.2,
        ),
    ]

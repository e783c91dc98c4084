"""Whole commands as a user runs them, and the coupler's own share of the solving."""

import os
import tempfile
import time
from pathlib import Path

from benchmarks.harness import Row, Settings, Usage, run_python
from coupler.coupling.system import System
from coupler.running.runner import Runner
from coupler.study.loading import load_study


def _run(study: str, scratch: Path) -> Usage:
    """The first call with a new `scratch` compiles every kernel."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "kernels")}
    out = tempfile.mkdtemp(dir=scratch)
    return run_python("-m", "coupler", "run", study, "--out", out, environment=environment)


def _command_rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        first, later, dynamic = (_run(name, Path(scratch)) for name in ("douro", "douro", "douro-dynamic"))
    extra = first.seconds - later.seconds
    helping = min(run_python("-m", "coupler", "--help").seconds for _ in range(5))
    return [
        Row(
            "`coupler run douro`, report included",
            "",
            f"{later.seconds:.1f} s, {later.peak_megabytes:.0f} MB",
            "30 s, 1 GB",
            later.seconds <= 30 and later.peak_megabytes <= 1000,
        ),
        Row(
            "The first run after installing, which compiles",
            "a later run",
            f"{extra:.1f} s more, {first.peak_megabytes:.0f} MB",
            "20 s more, 1 GB",
            extra <= 20 and first.peak_megabytes <= 1000,
        ),
        Row(
            "`coupler run douro-dynamic`, report included",
            "",
            f"{dynamic.seconds:.1f} s, {dynamic.peak_megabytes:.0f} MB",
            "60 s",
            dynamic.seconds <= 60,
        ),
        Row("`coupler --help`", "", f"{helping:.2f} s", "0.5 s", helping < 0.5),
    ]


def _share_row(work: str, overrides: dict[str, None]) -> Row:
    """Links, accelerators and recording, against the time spent inside the models."""
    with System(load_study("douro", overrides)) as system:
        whole = inside = 0.0
        for _ in range(3):
            for loop in system.loops:
                loop.response = None
            inside -= sum(driver.seconds for driver in system.models.values())
            began = time.perf_counter()
            Runner(system).run()
            whole += time.perf_counter() - began
            inside += sum(driver.seconds for driver in system.models.values())
    share = 1 - inside / whole
    return Row(work, "the models", f"{share:.1%} of {whole / 3:.1f} s", "under 5%", share < 0.05)


def measure(settings: Settings) -> list[Row]:
    return [
        *_command_rows(),
        _share_row("The coupler's share of solving `douro`", {}),
        _share_row("The same, with farms and economy alone", {"models.hydro": None}),
    ]

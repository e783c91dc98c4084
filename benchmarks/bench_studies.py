"""Whole commands as a user runs them, and the coupler's own share of the solving."""

import os
import tempfile
import time
from pathlib import Path

from benchmarks.harness import Row, Settings, Usage, run_python
from coupler.coupling.system import System
from coupler.running.runner import Runner
from coupler.study.loading import load_study


def _run(study: str, scratch: Path, *changes: str) -> Usage:
    """The first call with a new `scratch` compiles every kernel."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "kernels")}
    out = tempfile.mkdtemp(dir=scratch)
    settings = [word for change in changes for word in ("--set", change)]
    return run_python("-m", "coupler", "run", study, "--out", out, *settings, environment=environment)


def _history_row(data: Path | None, scratch: Path) -> Row:
    """Without the reference data, the bundled weather repeats."""
    changes = ["coupling.years=31"]
    if data is not None:
        changes += [
            f"models.hydro.weather={data.resolve() / 'water/aemet_duero'}",
            "coupling.first_year=1981",
        ]
        changes += ["models.hydro.weather_years=[1979, 2011]"]
    _run("douro-history", scratch, "coupling.years=1")
    usage = _run("douro-history", scratch, *changes)
    return Row(
        f"31 years of `douro-history` on {'AEMET' if data else 'synthetic'} weather, report included",
        "",
        f"{usage.seconds:.1f} s, {usage.peak_megabytes:.0f} MB",
        "30 s, 1 GB",
        usage.seconds <= 30 and usage.peak_megabytes <= 1000,
    )


def _command_rows(settings: Settings) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        first, later, dynamic = (_run(name, Path(scratch)) for name in ("douro", "douro", "douro-dynamic"))
        history = _history_row(settings.reference_data, Path(scratch))
    extra = first.seconds - later.seconds
    helping = min(run_python("-m", "coupler", "--help").seconds for _ in range(5))
    return [
        Row(
            "`coupler run douro`, report included",
            "",
            f"{later.seconds:.1f} s, {later.peak_megabytes:.0f} MB",
            "20 s, 1 GB",
            later.seconds <= 20 and later.peak_megabytes <= 1000,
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
        history,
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
        *_command_rows(settings),
        _share_row("The coupler's share of solving `douro`", {}),
        _share_row("The same, with farms and economy alone", {"models.hydro": None}),
    ]

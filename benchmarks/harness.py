"""What the benchmarks share. Each `bench_*.py` has `measure(settings) -> list[Row]`."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Settings:
    swatplus: Path | None = None
    reference_data: Path | None = None


@dataclass(frozen=True)
class Row:
    """One line of the table. `met` is None where the peer is not at hand."""

    work: str
    peer: str
    measured: str
    target: str
    met: bool | None


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The least wall time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(first: Callable[[], float], second: Callable[[], float], rounds: int) -> tuple[float, float]:
    """The median of each one's seconds. The order is A B, B A, ..., so that drift favours neither."""
    times: tuple[list[float], list[float]] = [], []
    for number in range(rounds):
        for which in (1, 0) if number % 2 else (0, 1):
            times[which].append((first, second)[which]())
    return statistics.median(times[0]), statistics.median(times[1])


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_megabytes: float
    output: str


# A child starts with its parent's peak memory, so a small process in between does the measuring.
_MEASURE = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True, check=True)
seconds = time.perf_counter() - start
bytes_per_unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * bytes_per_unit / 1e6
print(json.dumps([seconds, peak, done.stdout]))
"""


def run_python(*arguments: str, environment: dict[str, str] | None = None, folder: Path = ROOT) -> Usage:
    """Runs Python with `arguments` in a fresh process, started in `folder`."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"python {' '.join(arguments)} failed:\n{done.stderr}")
    return Usage(*json.loads(done.stdout))

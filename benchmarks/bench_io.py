"""Multipliers for a table of EXIOBASE's size, against pymrio's route through the inverse."""

from __future__ import annotations

import json
import sys
import time
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks.harness import Row, Settings, run_python

REGIONS, SECTORS = 40, 200


def _economy(regions: int) -> tuple[pd.DataFrame, pd.Series]:
    """Dense flows with heavy tails, most of them within a region, so that they mix as slowly as real ones."""
    generator, size = np.random.default_rng(0), regions * SECTORS
    flows, output = np.empty((size, size)), generator.lognormal(6, 1.5, size)
    for row in range(size):
        flows[row] = output[row] * generator.lognormal(0, 2, size)
        flows[row, row - row % SECTORS :][:SECTORS] *= 5 * regions
    flows *= generator.uniform(0.2, 0.85, size) * output / flows.sum(0)
    labels = pd.Index([f"r{region}.s{sector}" for region in range(regions) for sector in range(SECTORS)])
    return pd.DataFrame(flows, labels, labels, copy=False), pd.Series(output, labels)


def _work(who: str, regions: int) -> None:
    """Prints the seconds taken and the multipliers. A process each keeps peak memory apart."""
    flows, output = _economy(regions)
    if who == "pymrio":
        import pymrio

        start = time.perf_counter()
        backward = pymrio.calc_L(pymrio.calc_A(flows, output)).sum()
    else:
        from coupler_macro.io import multipliers
        from coupler_macro.iotables import IOTable

        start = time.perf_counter()
        backward = multipliers(IOTable.from_flows(flows, output))["output_backward"]
    print(json.dumps([time.perf_counter() - start, backward.tolist()]))


def measure(settings: Settings, regions: int = REGIONS) -> list[Row]:
    def run(who: str) -> tuple[float, list[float], float]:
        usage = run_python("-m", "benchmarks.bench_io", who, str(regions))
        seconds, backward = json.loads(usage.output)
        return seconds, backward, usage.peak_megabytes

    work = f"Backward and forward multipliers, {regions * SECTORS:,} sectors"
    peer, target = "pymrio, backward only", "twice as fast, in less memory"
    seconds, ours, memory = run("coupler")
    measured = f"{seconds:.1f} s, {memory:,.0f} MB"
    if find_spec("pymrio") is None:
        return [Row(work, peer, measured, target, None)]
    peer_seconds, theirs, peer_memory = run("pymrio")
    gap = np.abs(np.subtract(ours, theirs)).max()
    measured += (
        f" against {peer_seconds:.1f} s, {peer_memory:,.0f} MB: {peer_seconds / seconds:.1f} times as fast; "
        f"results within {gap:.0e}"
    )
    return [
        Row(
            work,
            peer,
            measured,
            target,
            bool(2 * seconds <= peer_seconds and memory < peer_memory and gap < 1e-9),
        )
    ]


if __name__ == "__main__":
    if len(sys.argv) == 3:
        _work(sys.argv[1], int(sys.argv[2]))
    else:
        print(*measure(Settings()), sep="\n")

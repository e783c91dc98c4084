"""Runs the benchmarks, and prints each figure beside its peer and its target as a Markdown table."""

import argparse
import importlib
import os
import platform
from pathlib import Path

from benchmarks.harness import Row, Settings

NAMES = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
VERDICTS = {True: "met", False: "**missed**", None: ""}


def line(row: Row) -> str:
    return f"| {row.work} | {row.peer} | {row.measured} | {row.target} | {VERDICTS[row.met]} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; by default, all"
    )
    parser.add_argument(
        "--swatplus", type=Path, default=os.environ.get("COUPLER_SWATPLUS"), help="a SWAT+ executable"
    )
    parser.add_argument("--reference-data", type=Path, default=os.environ.get("COUPLER_REFERENCE_DATA"))
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called '{name}'")
    settings = Settings(*(path and path.resolve() for path in (arguments.swatplus, arguments.reference_data)))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | Peer | Measured | Target | |\n|---|---|---|---|---|")
    for name in arguments.names or NAMES:
        for row in importlib.import_module(f"benchmarks.bench_{name}").measure(settings):
            print(line(row), flush=True)


if __name__ == "__main__":
    main()

"""This version beside release 1, which is taken from git's history. Both run release 1's studies."""

import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

from benchmarks.harness import ROOT, Row, Settings, in_turns, run_python

RELEASE_1 = "3c645a8"
STUDY_ROUNDS, ENSEMBLE_ROUNDS = 5, 2


def _unpack(scratch: Path) -> Path | None:
    """None without git, or without the history."""
    archive, tree = scratch / "release.tar", scratch / "release"
    try:
        subprocess.run(
            ["git", "archive", "-o", archive, RELEASE_1], cwd=ROOT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(archive) as files:
        files.extractall(tree, filter="data")
    return tree


def _seconds(tree: Path, scratch: Path, *command: str) -> float:
    """With the code in `tree`, and the libraries of this Python."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join((str(tree), str(tree / "plugins"))),
        # Or else the fresh copy would be parsed anew in every run.
        "PYTHONDONTWRITEBYTECODE": "",
    }
    with tempfile.TemporaryDirectory(dir=scratch) as out:
        return run_python(
            "-m", "coupler", *command, "--out", out, environment=environment, folder=tree
        ).seconds


def measure(settings: Settings) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if (release := _unpack(scratch)) is None:
            return [Row("Release 1's studies", "release 1", "needs git and the project's history", "", None)]
        study, ensemble = (str(release / "configs/douro" / name) for name in ("study.yaml", "ensemble.yaml"))
        for tree in (ROOT, release):
            for plugin in ("swat_like", "bucket"):  # Compiles the kernels.
                _seconds(tree, scratch, "run", study, "--set", f"models.hydro.plugin={plugin}")

        def row(work: str, rounds: int, target: float, *command: str) -> Row:
            ours, theirs = in_turns(
                lambda: _seconds(ROOT, scratch, *command),
                lambda: _seconds(release, scratch, *command),
                rounds,
            )
            measured = f"{theirs / ours:.2f} times as fast ({ours:.1f} s against {theirs:.1f} s)"
            return Row(work, "release 1", measured, f"{target:g} times as fast", theirs >= target * ours)

        return [
            row("Release 1's `douro`, report included", STUDY_ROUNDS, 1.5, "run", study),
            row("Release 1's `douro-ensemble`, on all cores", ENSEMBLE_ROUNDS, 2, "ensemble", ensemble),
        ]

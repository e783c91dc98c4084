"""Runs the SWAT+ executable."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from coupler import InputError, SolveError

_LOG = "console.out"


class _TimedOutError(SolveError):
    """Another try would only wait as long again."""

    may_retry = False


def run_swatplus(command: Sequence[str], folder: Path, time_limit: float) -> None:
    """Run an argument list, with no shell, in a project folder."""
    with (folder / _LOG).open("wb") as log:
        try:
            status = subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                timeout=time_limit,
                check=False,
            ).returncode
        except subprocess.TimeoutExpired:
            raise _TimedOutError(
                f"SWAT+ was stopped after {time_limit:g} s. Raise the option time_limit if it needs longer."
            ) from None
        except OSError as error:
            raise InputError(
                f"{command[0]} cannot be run: {error.strerror}. Set the option executable to a SWAT+ "
                "program built for this system."
            ) from None
    if status != 0:
        raise SolveError(f"SWAT+ failed with status {status}. Its last lines were:\n{_last_lines(folder)}")


def _last_lines(folder: Path) -> str:
    with (folder / _LOG).open("rb") as log:
        log.seek(max(0, (folder / _LOG).stat().st_size - 4000))
        lines = log.read().decode(errors="replace").splitlines()
    return "\n".join([line.strip() for line in lines if line.strip() and not line.startswith("#")][-8:])

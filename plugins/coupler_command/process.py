"""Running a program with no shell, and ending all that it started."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from coupler import InputError, SolveError

_LINES_SHOWN = 8


class TimedOut(SolveError):
    """Not tried again at a nearby point, which would take as long."""

    may_retry = False


class Program:
    """`stop` may be called from another thread while `run` waits."""

    def __init__(self, time_limit: float) -> None:
        self.time_limit = time_limit
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, arguments: Sequence[str], folder: Path) -> None:
        name = Path(arguments[0]).name
        # A file, not a pipe, which would block while any grandchild holds it open.
        with tempfile.TemporaryFile() as log:
            try:
                self._process = process = subprocess.Popen(
                    arguments,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,
                )
            except OSError as error:
                raise InputError(
                    f"run: {name} cannot be started ({error.strerror}). Check that it is a program for this "
                    "system, and may be executed."
                ) from None
            try:
                status = process.wait(self.time_limit)
            except subprocess.TimeoutExpired:
                raise TimedOut(
                    f"{name} was killed after {self.time_limit:g} s. If it is slow, raise its time_limit."
                ) from None
            finally:
                self.stop()
            if status != 0:
                log.seek(max(0, log.seek(0, os.SEEK_END) - 4000))
                lines = [line for line in log.read().decode(errors="replace").splitlines() if line.strip()]
                last = "".join(f"\n  {line}" for line in lines[-_LINES_SHOWN:])
                raise SolveError(f"{name} ended with status {status}.{last}")

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            subprocess.run(
                ["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True, check=False
            )
        process.wait()

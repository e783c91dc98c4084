"""An object in a process of its own, reached through pipes, and the time limit on waiting for it."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from coupler.errors import CouplerError, InputError, ModelLost

_SECONDS_TO_END = 5
_SECONDS_TO_TIDY = 1
# Without -P, a stray numpy.py in the working folder would be imported.
_HOST = "import sys; sys.path.insert(0, sys.argv[1]); from coupler.external.host import serve; serve()"


@dataclass
class _Limit:
    seconds: float
    expired: bool = False
    waiting_for: Hosted | None = None

    def expire(self) -> None:
        self.expired = True
        if (hosted := self.waiting_for) is not None:
            hosted.kill()


_limit: ContextVar[_Limit | None] = ContextVar("limit", default=None)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """After `seconds`, a process that the block waits for is killed."""
    if seconds is None:
        yield
        return
    limit = _Limit(seconds)
    token, timer = _limit.set(limit), threading.Timer(seconds, limit.expire)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        _limit.reset(token)


def _how_it_ended(code: int) -> str:
    with suppress(ValueError):
        return f"the signal {signal.Signals(-code).name}"
    return f"the status {code}"


class Hosted:
    """Stands in for what `make` returns. After a failure, the next call makes it anew."""

    def __init__(self, make: Callable[[], Any]) -> None:
        try:
            self._recipe = list(sys.path), cloudpickle.dumps(make)
        except Exception as error:
            raise InputError(
                f"it cannot be sent to a process of its own ({error}). Put its class in a module."
            ) from None
        self._process: subprocess.Popen[bytes] | None = None

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if method.startswith("_"):
            raise AttributeError(method)
        return partial(self._call, method)

    def revive(self) -> None:
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-B", "-P", "-c", _HOST, str(Path(__file__).parents[2])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
            try:
                self._call(None, *self._recipe)
            except CouplerError:
                self._end(0)
                raise

    def _call(self, method: str | None, *arguments: object, **keywords: object) -> Any:
        self.revive()
        process: Any = self._process
        limit = _limit.get() or _Limit(0)
        limit.waiting_for = self
        try:
            if limit.expired:
                raise EOFError
            process.stdin.write(pickle.dumps((method, arguments, keywords)))
            process.stdin.flush()
            result, failure = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            code = self._end(0 if limit.expired else _SECONDS_TO_END)
            raise ModelLost(
                f"no answer within {limit.seconds:g} s, so it seems to hang. If it is only slow, raise "
                "coupling.time_limit."
                if limit.expired
                else f"its process ended with {_how_it_ended(code)}, as after a fault in compiled code."
            ) from None
        except BaseException:
            self._end(0)
            raise
        finally:
            limit.waiting_for = None
        if isinstance(failure, tuple):
            if method != "close":
                with suppress(CouplerError):
                    self.close()
            raise ModelLost(f"it crashed: {failure[0]}") from RuntimeError(failure[1])
        if failure is not None:
            raise failure
        return result

    def kill(self) -> None:
        """With all that it started. It has a moment to stop programs that it runs apart."""
        if (process := self._process) is not None:
            with suppress(OSError, subprocess.TimeoutExpired):
                process.terminate()
                process.wait(_SECONDS_TO_TIDY)
            with suppress(OSError):
                if sys.platform == "win32":
                    process.kill()
                else:
                    os.killpg(process.pid, signal.SIGKILL)

    def _end(self, patience: float) -> int:
        process: Any = self._process
        if process is None:
            return 0
        with suppress(OSError):
            process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(patience)
        self.kill()
        self._process = None
        process.stdout.close()
        return int(process.wait())

    def close(self) -> None:
        if self._process is not None:
            try:
                self._call("close")
            finally:
                self._end(_SECONDS_TO_END)

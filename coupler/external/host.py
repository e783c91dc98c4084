"""The far end of a model's own process: makes one object, and answers calls on it over its pipes."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from typing import Any, BinaryIO

from coupler.errors import CouplerError

_SECONDS_BETWEEN_LOOKS = 2


def _end_with(parent: int) -> None:
    """A model that hangs must not outlive a command that was killed."""
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)


def _take_the_pipes() -> tuple[BinaryIO, BinaryIO]:
    """What the model prints, even from compiled code, then goes to the standard error."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def serve() -> None:
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    # As at Ctrl-C, a model then stops the programs that it runs.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        _answer(*_take_the_pipes())


def _answer(calls: BinaryIO, answers: BinaryIO) -> None:
    hosted: Any = None
    result: Any
    while True:
        try:
            method, arguments, keywords = pickle.load(calls)
        except EOFError:
            return
        try:
            if method is None:
                sys.path[:] = arguments[0]
                hosted, result = pickle.loads(arguments[1])(), None
            else:
                result = getattr(hosted, method)(*arguments, **keywords)
            try:
                answer = pickle.dumps((result, None))
            except Exception:
                # A model's own kind of list or array need not travel.
                answer = pickle.dumps((list(result), None))
        except CouplerError as error:
            answer = pickle.dumps((None, error))
        except (Exception, SystemExit) as error:
            answer = pickle.dumps((None, (f"{type(error).__name__}: {error}", traceback.format_exc())))
        answers.write(answer)
        answers.flush()

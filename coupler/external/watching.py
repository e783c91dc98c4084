"""Which files a model reads, as far as Python can see."""

from __future__ import annotations

import os
import re
import site
import sys
import threading
from functools import cache
from pathlib import Path
from typing import Any

_CODE = (".py", ".pyc", ".so", ".pyd", ".dll", ".dylib")
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib")
_LONGEST_CONFIG = 2**20
_MOST_WORDS = 10_000
_thread = threading.local()


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (watch := getattr(_thread, "watch", None)) and not isinstance(arguments[0], int):
        opened = watch.written if arguments[2] & (os.O_WRONLY | os.O_RDWR) else watch.read
        opened.add(os.path.abspath(os.fsdecode(arguments[0])))  # noqa: PTH100


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _is_data(path: Path) -> bool:
    """Not code, nor a part of Python, of the system or of a user's settings."""
    library = str(Path(os.__file__).parent)
    installed = (library, *site.getsitepackages(), site.getusersitepackages(), *_SYSTEM)
    home = Path(os.path.expanduser("~"))  # noqa: PTH111
    return (
        path.suffix not in _CODE
        and not any(path.is_relative_to(folder) for folder in installed)
        and not any(part.endswith(("__pycache__", ".dist-info", ".egg-info")) for part in path.parts)
        and not (path.is_relative_to(home) and str(path.relative_to(home)).startswith("."))
        and path.is_file()
    )


class Watch:
    """Hears of the files that this thread opens while it is entered."""

    def __init__(self) -> None:
        self.read: set[str] = set()
        self.written: set[str] = set()
        self._judged: dict[str, bool] = {}
        _listen()

    def __enter__(self) -> None:
        _thread.watch = self

    def __exit__(self, *raised: object) -> None:
        _thread.watch = None

    def inputs(self) -> list[Path]:
        for name in self.read - self._judged.keys():
            self._judged[name] = _is_data(Path(name))
        return [Path(name) for name in sorted(self.read - self.written) if self._judged[name]]


def named_in(config: Path) -> list[Path]:
    """The files that a config file mentions. Compiled code opens them unseen."""
    if not config.is_file() or config.stat().st_size > _LONGEST_CONFIG:
        return []
    text = config.read_text(encoding="utf-8", errors="replace")
    words = re.findall(r"""(?<=["'])[^"'\n]+(?=["'])""", text) + re.findall(r"""[^\s"'=,;\[\]{}]+""", text)
    paths = (config.parent / word for word in list(dict.fromkeys(words))[:_MOST_WORDS])
    return [path.resolve() for path in paths if os.path.isfile(path)]  # noqa: PTH113

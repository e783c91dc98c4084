"""The code that a study's models run, which may change without a new version."""

from __future__ import annotations

import hashlib
import os
import sys
import time
from functools import lru_cache
from pathlib import Path

from coupler.coupling.system import System
from coupler.external.importing import is_reloaded
from coupler.external.isolated import IsolatedModel
from coupler.registry import registry


def _sources(package: str) -> list[Path]:
    attributes = vars(sys.modules[package]) if package in sys.modules else {}
    if "__path__" in attributes:
        return [path for folder in attributes["__path__"] for path in sorted(Path(folder).rglob("*.py"))]
    file = attributes.get("__file__")
    return [Path(file)] if file and Path(file).is_file() else []


@lru_cache(maxsize=32)
def _digest(stamped: tuple[tuple[Path, int], ...]) -> str:
    return hashlib.sha256(
        b"".join(hashlib.sha256(path.read_bytes()).digest() for path, _ in stamped)
    ).hexdigest()


def code_hash(package: str) -> str:
    """Python keeps what it has imported, so code that was edited since matches that of no other process."""
    stamped = tuple((path, path.stat().st_mtime_ns) for path in _sources(package))
    is_stale = any(registry().loaded_at < stamp / 1e9 <= time.time() for _, stamp in stamped)
    return _digest(stamped) + (f" edited while {os.getpid()} ran" if is_stale else "")


def packages_of(system: System) -> list[str]:
    """Those that hold its models. A module beside the study counts as an input file instead."""
    classes = []
    for driver in system.models.values():
        model = driver.model
        classes.append(model.model_class if isinstance(model, IsolatedModel) else type(model))
        classes.append(getattr(model.options, "_found", type(model)))
    modules = {getattr(each, "__module__", None) or "coupler" for each in classes}
    return sorted({name.partition(".")[0] for name in modules if not is_reloaded(name)} - {"__main__"})

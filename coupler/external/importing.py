"""Importing the class that a study names, from an installed package or from beside the study file."""

from __future__ import annotations

import hashlib
import importlib
import pkgutil
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from coupler.errors import InputError, suggest
from coupler.files import read_file

# The study folder now on the import path, and the modules that came from it with their sources' digests.
_folder_on_path: list[str] = []
_digests: dict[str, str] = {}
# The same for the folders that were on the path before, so that two studies can take turns.
_set_aside: dict[str, tuple[dict[str, ModuleType], dict[str, str]]] = {}
_MOST_FOLDERS_KEPT = 8


def is_reloaded(module: str) -> bool:
    """Whether it came from beside a study, and so is imported anew once it is edited."""
    return module in _digests or any(module in digests for _, digests in _set_aside.values())


def _digest(path: str | Path) -> str:
    return hashlib.sha256(read_file(path)).hexdigest() if Path(path).is_file() else ""


def _modules_from(folder: str) -> dict[str, str]:
    """The files of the imported modules whose top-level name lies directly in `folder`."""
    files = {
        name: getattr(module, "__dict__", {}).get("__file__") for name, module in sys.modules.copy().items()
    }
    return {
        name: file
        for name, file in files.items()
        if isinstance(file, str)
        and file.startswith(folder)
        and file.startswith(top := str(Path(folder, name.partition(".")[0])))
        and file[len(top) : len(top) + 1] in "./\\"
    }


def _put_on_path(folder: str) -> None:
    """Hides the modules of another study, and forgets edited ones, which Python would silently reuse."""
    if _folder_on_path:
        previous = _folder_on_path.pop()
        _set_aside[previous] = (
            {name: sys.modules.pop(name) for name in _modules_from(previous)},
            dict(_digests),
        )
        _digests.clear()
        if previous in sys.path:
            sys.path.remove(previous)
    modules, digests = _set_aside.pop(folder, ({}, {}))
    if all(
        _digest(vars(modules[name])["__file__"]) == digests[name] for name in modules.keys() & digests.keys()
    ):
        sys.modules.update(modules)
        _digests.update(digests)
    for oldest in list(_set_aside)[:-_MOST_FOLDERS_KEPT]:
        del _set_aside[oldest]
    if folder not in sys.path:
        # Last, so that a stray file cannot hide an installed package from other code.
        sys.path.append(folder)
        _folder_on_path.append(folder)
    importlib.invalidate_caches()


def _import_module(name: str, folder: Path) -> ModuleType:
    top = name.partition(".")[0]
    beside = [path for path in (folder / f"{top}.py", folder / top / "__init__.py") if path.is_file()]
    if not beside and not any((folder / top).glob("*.py")):
        return importlib.import_module(name)
    _put_on_path(str(folder))
    # Cached bytecode is judged by whole seconds and size, so it can outlive a quick edit.
    writes_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        module = importlib.import_module(name)
    finally:
        sys.dont_write_bytecode = writes_bytecode
    found = sys.modules[top].__dict__.get("__file__")
    if beside and not (found and any(_digest(found) == _digest(path) for path in beside)):
        raise InputError(
            f"'{top}' is both {beside[0]} and an installed module ({found or 'built in'}). Rename yours."
        )
    if _folder_on_path:
        _digests.update({name: _digest(file) for name, file in _modules_from(str(folder)).items()})
    return module


def import_class(reference: str, folder: Path) -> Any:
    """What `module:Class` names. The source of its module is hashed like any other input."""
    module_name, _, attribute = reference.partition(":")
    if not attribute:
        module_name, _, attribute = reference.rpartition(".")
    if not all(part.isidentifier() for part in (*module_name.split("."), *attribute.split("."))):
        raise InputError(f"bmi: '{reference}' is not an import path. Write it like 'my_package:MyModel'.")
    try:
        module = _import_module(module_name, folder.resolve())
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        missing = isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}.")
        remedy = (
            f"Install its package, or put it in {folder}." if missing else "Check that Python can import it."
        )
        raise InputError(
            f"bmi: '{module_name}' could not be imported ({type(error).__name__}: {error}). {remedy}"
        ) from None
    try:
        found = pkgutil.resolve_name(f"{module_name}:{attribute}")
    except AttributeError:
        classes = (name for name, value in vars(module).items() if isinstance(value, type))
        raise InputError(
            f"bmi: '{module_name}' has no '{attribute}'. {suggest(attribute, classes)}"
        ) from None
    if not callable(found):
        raise InputError(f"bmi: '{reference}' is not a class. Name the class that implements BMI.")
    for source in {module, sys.modules.get(getattr(found, "__module__", ""), module)}:
        _digest(vars(source).get("__file__") or "")
    return found

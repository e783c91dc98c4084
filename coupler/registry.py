"""Finding plugins through their entry points. One that is broken stops no other."""

from __future__ import annotations

import pkgutil
import re
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from importlib.metadata import EntryPoint, distributions
from operator import attrgetter
from typing import Any

import pluggy

from coupler import hooks
from coupler.errors import InputError, suggest

KINDS = ("model", "protocol", "section", "command")


def import_object(reference: object, what: str) -> Any:
    """The object that "module:name" stands for; anything else is returned as it is."""
    if not isinstance(reference, str):
        return reference
    try:
        return pkgutil.resolve_name(reference)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{what} could not be loaded from '{reference}' ({type(error).__name__}: {error}). "
            "Check the name, and that its package is installed."
        ) from None


def _if_well_formed(parse: Callable[[Any], Any], package: Any, otherwise: Any = None) -> Any:
    try:
        return parse(package)
    except (TypeError, ValueError):
        return otherwise


def skip_malformed_packages() -> list[str]:
    """Their names. pydantic, numba and dask list every package's entry points, and would fail on these.

    It changes `importlib.metadata` and its backport for the process, so it is only for coupler's own command.
    """
    parse = attrgetter("entry_points")
    malformed = sorted({each.name for each in distributions() if _if_well_formed(parse, each) is None})
    for name in ("importlib.metadata", "importlib_metadata") if malformed else ():
        with suppress(ImportError):
            module = import_module(name)
            own = partial(
                _if_well_formed, module.Distribution.entry_points.fget, otherwise=module.EntryPoints()
            )
            module.Distribution.entry_points = property(own)
    return malformed


class Registry:
    """What each kind of hook offers, by name and then by plugin, and the plugins that failed."""

    def __init__(self) -> None:
        self.offers: dict[str, dict[str, dict[str, Any]]] = {kind: {} for kind in KINDS}
        self.failures: dict[str, str] = {}
        self.loaded_at = time.time()
        entries = sorted(self._entries(), key=lambda entry: entry.name)
        self.distributions = [entry.dist.name for entry in entries if entry.dist]
        manager, uses = pluggy.PluginManager("coupler"), Counter(entry.name for entry in entries)
        manager.add_hookspecs(hooks)
        for entry in entries:
            # Packaging lets two packages give their entry points one name.
            name = f"{entry.dist.name}.{entry.name}" if uses[entry.name] > 1 and entry.dist else entry.name
            try:
                self._register(manager, name, entry.load())
            except (Exception, SystemExit) as error:
                manager.set_blocked(name)
                self.failures[name] = f"{type(error).__name__}: {error}"

    def _entries(self) -> list[EntryPoint]:
        """Package by package, since one malformed file would stop `entry_points` for all."""
        found: dict[str, list[EntryPoint]] = {}
        for package in distributions():
            if "coupler" not in (package.read_text("entry_points.txt") or ""):
                continue
            # The first on the path hides any other copy.
            name = re.sub(r"[-_.]+", "-", package.name or "").lower()
            try:
                found.setdefault(name, list(package.entry_points.select(group="coupler")))
            except (TypeError, ValueError):
                self.failures[name] = "its entry_points.txt is malformed. Install the package again"
        return [entry for entries in found.values() for entry in entries]

    def _register(self, manager: pluggy.PluginManager, name: str, plugin: object) -> None:
        others = manager.get_plugins()
        manager.register(plugin, name)
        manager.check_pending()
        answers = {kind: manager.subset_hook_caller(f"coupler_{kind}s", others)() for kind in KINDS}
        offered = [
            (kind, key, value) for kind in KINDS for answer in answers[kind] for key, value in answer.items()
        ]
        for kind, key, value in offered:
            self.offers[kind].setdefault(key, {})[name] = value

    def find(self, kind: str, name: str) -> Any:
        """What is offered under `name`, or under `plugin/name` where several plugins use that name."""
        plugin, _, short_name = name.rpartition("/")
        offers = self.offers[kind].get(short_name, {})
        fitting = [value for source, value in offers.items() if plugin in ("", source)]
        if len(fitting) > 1:
            choices = " or ".join(f"'{source}/{name}'" for source in offers)
            raise InputError(f"several plugins offer the {kind} '{name}'. Write {choices}.")
        if not fitting:
            broken = f" These plugins failed to load: {', '.join(self.failures)}." if self.failures else ""
            raise InputError(
                f"no plugin offers the {kind} '{name}'. {suggest(name, self.offers[kind])}{broken}"
            )
        return fitting[0]

    def load(self, kind: str, name: str) -> Any:
        return import_object(self.find(kind, name), f"the {kind} '{name}'")


@cache
def registry() -> Registry:
    return Registry()

"""Sections are written once for each scenario on offer. What they work out alike is worked out once."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")

# Each entry holds the arguments too, so that no other object can take their ids.
_known: ContextVar[dict[Hashable, tuple[Any, object]] | None] = ContextVar("known", default=None)


class Viewpoint:
    """Counts how often it is asked for its scenario. What never asks holds for every scenario."""

    asked = 0


@contextmanager
def remembering() -> Iterator[None]:
    """Within it, all viewpoints must be of the same results, and no array may be changed in place."""
    token = _known.set({})
    try:
        yield
    finally:
        _known.reset(token)


def _key(given: object) -> Hashable:
    if isinstance(given, str | int | float | tuple | None):
        return given
    if isinstance(given, dict):
        return tuple((name, _key(each)) for name, each in given.items())
    return () if isinstance(given, Viewpoint) else (id(given),)


def _held(given: object) -> object:
    return [_held(each) for each in given.values()] if isinstance(given, dict) else given


def remembered(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """The very same arguments give the very same result, unless it hangs on the first one's scenario."""

    @wraps(function)
    def recall(*given: _P.args, **named: _P.kwargs) -> _T:
        if (known := _known.get()) is None:
            return function(*given, **named)
        key = (function, *map(_key, given), _key(named))
        if key in known:
            return known[key][0]
        asked = given[0].asked if isinstance(given[0], Viewpoint) else 0
        result = function(*given, **named)
        if not isinstance(given[0], Viewpoint) or given[0].asked == asked:
            known[key] = (result, [_held(each) for each in (*given, named)])
        return result

    return recall

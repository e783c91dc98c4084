"""The errors that users see as one message, each with the exit code of the command line."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

MOST_NAMES_LISTED = 8


class CouplerError(Exception):
    """An expected failure whose message is meant for the user."""

    exit_code = 3


class InputError(CouplerError):
    """The study or its data is wrong. Holds one message for each problem."""

    exit_code = 2

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(str(problem) for problem in self.args)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolveError(CouplerError):
    """A model found no solution, or an iteration no equilibrium.

    When `coupler.run` raises it, `results` holds the scenarios that did finish.
    """

    results: xr.Dataset | None = None
    # Whether the same model may be asked again at another point.
    may_retry = True


class NotConverged(SolveError):
    """An iteration ended without an equilibrium."""

    may_retry = False


class ModelCrash(SolveError):
    """A model raised an unexpected error or hung, and cannot be trusted again."""

    may_retry = False


class ModelLost(SolveError):
    """A model crashed or hung in a process of its own. It starts anew for the next scenario."""

    may_retry = False


class Problems:
    """Gathers input errors, so that users learn of all of them at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)

    @contextmanager
    def gather(self, prefix: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(prefix + problem)

    def raise_if_any(self) -> None:
        if self.messages:
            raise InputError(*self.messages)


def listing(names: Iterable[object]) -> str:
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:MOST_NAMES_LISTED])
    hidden = len(texts) - MOST_NAMES_LISTED
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def suggest(name: object, known: Iterable[object]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the choice."""
    by_lower_case = {str(option).lower(): str(option) for option in known}
    nearest = difflib.get_close_matches(str(name).lower()[:100], by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Use one of: {listing(by_lower_case.values())}." if by_lower_case else "Remove it."

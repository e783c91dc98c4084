"""Settings that change nothing, or that a later one erases."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from coupler.external.imported import foreign_model
from coupler.study.schema import Coupling

if TYPE_CHECKING:
    from coupler.coupling.scenarios import Change

SAME = "already has this value, so the setting changes nothing"
ONE_YEAR = "The design runs over years, but has only one. Set coupling.years."


def erases(later: Sequence[Change], change: Change) -> bool:
    """Whether the `later` changes leave no trace of `change`."""
    left = change.selected.copy()
    for each in later:
        if each.operation == "value" and each.sets_the_same(change):
            left &= ~each.selected
    return not left.any()


def why_idle(earlier: Sequence[Change], own: Sequence[Change], steps: range) -> str | None:
    """What is wrong with the settings `own` of one input, which follow the `earlier` ones of it."""
    for number, change in enumerate(own, 1):
        if erases(own[number:], change):
            return f"loses its setting {number} to a later one. Put the general setting first"
    if own[0].on_top:  # What the links will bring is not known yet.
        return None
    # A BMI model may keep a value of its own until it is given one, even an equal one.
    model = foreign_model(own[0].driver.model)
    channel = model.channel(own[0].variable.name) if model else None
    benchmark = own[0].driver.benchmark[own[0].variable.name]
    moves, scales_nothing = channel is not None and not channel.listed, None
    for step in steps:
        values = before = benchmark
        for index, change in enumerate((*earlier, *own)):
            if index == len(earlier):
                before = values
            if index >= len(earlier) and change.operation == "times":
                if np.isinf(values[change.selected]).any():
                    scales_nothing = "multiplies a value that has no limit, and so sets none. Give the amount"
                elif step == steps[-1] and not values[change.selected].any():
                    scales_nothing = "multiplies 0, and so changes nothing. Give the amount"
            values = change.applied(values, step)
        moves |= not np.array_equal(values, before)
    return scales_nothing or (None if moves else SAME)


def doubts_about_years(coupling: Coupling) -> list[str]:
    if coupling.over_years and coupling.years == 1:
        return [ONE_YEAR]
    if coupling.years > 1 and "design" not in coupling.model_fields_set:
        return ["coupling.years is not used: the static design has one year. Set 'design: dynamic'."]
    return []

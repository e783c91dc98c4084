"""Putting the BMI models that exchange values at every step into one lockstep."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from coupler.errors import InputError
from coupler.external.forcing import Forcing
from coupler.external.foreign import ForeignModel
from coupler.external.lockstep import Lockstep
from coupler.external.stepping import Feed

Models = Mapping[str, ForeignModel[Any]]


def _first_day(models: Models) -> datetime | None:
    """On which the study begins for all of them. A forcing follows the others."""
    days = {
        name: day
        for name, model in models.items()
        if (day := model.member.clock.anniversary(model.member.spin_up))
    }
    own = {name: day for name, day in days.items() if not isinstance(models[name], Forcing)}
    if len(set(own.values())) > 1:
        dates = " and ".join(f"'{name}' on {day:%Y-%m-%d}" for name, day in own.items())
        raise InputError(
            f"models that exchange at every step must begin the study together, not {dates}. Change their "
            "configs or spin_up, or give their links 'every: year'."
        )
    return max((own or days).values(), default=None)


def _in_running_order(names: list[str], feeds: Sequence[Feed]) -> list[str]:
    """Sources first. In a cycle, the model that the study lists first."""
    upstream = {name: {feed.source for feed in feeds if feed.target == name} for name in names}
    for through in names:
        for sources in upstream.values():
            if through in sources:
                sources |= upstream[through]
    return sorted(names, key=lambda name: len(upstream[name] | {name}))


def _groups(names: list[str], feeds: Sequence[Feed]) -> list[list[str]]:
    group_of = {name: frozenset([name]) for name in names}
    for feed in feeds:
        merged = group_of[feed.source] | group_of[feed.target]
        group_of |= dict.fromkeys(merged, merged)
    return [[name for name in names if name in group] for group in dict.fromkeys(group_of.values())]


def join(models: Models, feeds: Sequence[Feed]) -> list[list[str]]:
    """Returns the names of the models that run together, group by group."""
    for name, model in models.items():
        if model.was_disturbed():
            raise InputError(
                f"model '{name}': its values changed when another model started, so they share memory. Give "
                "it 'own_process: true'."
            )
    groups = _groups(list(models), feeds)
    for names in groups:
        own_feeds = [feed for feed in feeds if feed.source in names]
        if not own_feeds:
            models[names[0]].join()
            continue
        first_day = _first_day({name: models[name] for name in names})
        spin_up = max(models[name].member.spin_up for name in names)
        mates = {
            models[name].among(name, first_day, spin_up): models[name]
            for name in _in_running_order(names, own_feeds)
        }
        lockstep = Lockstep(list(mates), own_feeds)
        for model in mates.values():
            model.join(lockstep, mates)
    return groups

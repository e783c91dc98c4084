"""One year of the models that exchange values at every step, each on its own clock."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from coupler.errors import InputError
from coupler.external.calls import Floats
from coupler.external.clock import DAY
from coupler.external.instance import Instance
from coupler.external.regridding import mean_over
from coupler.external.stepping import Feed, Member, Year

# Models run through as many steps at a time as this many values allow.
_VALUES_AT_A_TIME = 2**20


def _shared_edges(years: list[Year], *, in_a_cycle: bool) -> Floats:
    """Where all the models end a step."""
    if len({year.edges[-1] for year in years}) > 1:
        lengths = " and ".join(f"{year.edges[-1] / DAY:g} days for '{year.member.name}'" for year in years)
        raise InputError(
            f"this year has {lengths}, so they cannot exchange at every step. Give one its 'start', remove "
            "steps_per_year, or give their links 'every: year'."
        )
    shared: Floats = reduce(np.intersect1d, (year.edges for year in years))
    if in_a_cycle and len(shared) < min(len(year.edges) for year in years):
        raise InputError(
            "in a cycle, each model's steps must make up those of the slowest. Change a step, or give a "
            "link 'every: year'."
        )
    return shared


def run_year(
    years: list[Year], feeds: Sequence[Feed], carried: dict[Feed, Floats]
) -> dict[Member, dict[str, Floats]]:
    """Runs the members in order. A feed that leads back is a step late; `carried` holds its last values."""
    by_name = {year.member.name: year for year in years}
    order = list(by_name)
    late = [feed for feed in feeds if order.index(feed.source) >= order.index(feed.target)]
    shared = _shared_edges(years, in_a_cycle=bool(late))
    for year in years:
        with year.member.named():
            year.begin()
    for feed in late:
        if feed not in carried:
            carried[feed] = _first_value(feed, by_name[feed.source], by_name[feed.target], shared[1])
    values = max(year.width * year.steps for year in years) or 1
    stride = max(1, (len(shared) - 1) * _VALUES_AT_A_TIME // values)
    for first in range(0, len(shared) - 1, stride):
        block = shared[first : first + stride + 1]
        for year in years:
            year.open_block(block[0], block[-1])
        if late and _can_take_turns(years, feeds):
            _take_turns(by_name, feeds, carried)
        else:
            _run_block(by_name, block if late else block[[0, -1]], feeds, carried)
        for year in years:
            with year.member.named():
                year.close_block()
    ended = {}
    for year in years:
        with year.member.named():
            ended[year.member] = year.end()
    return ended


def _first_value(feed: Feed, source: Year, target: Year, seconds: float) -> Floats:
    if feed.initial is not None:
        levels = feed.initial / (target.seconds[0] if feed.wanted.is_amount else 1)
    else:
        with source.member.named():
            start = np.nan_to_num(
                source.member.instance.read(feed.given.buffer, if_any=True), posinf=0, neginf=0
            )
        levels = feed.convert(start[np.newaxis] / (source.seconds[0] if feed.given.is_amount else 1))[0]
    return levels * seconds if feed.wanted.rule == "spread" else levels


def _run_block(
    years: dict[str | None, Year], windows: Floats, feeds: Sequence[Feed], carried: dict[Feed, Floats]
) -> None:
    """A total is carried as an amount, so that none of it is lost between months of unlike length."""
    steps = {name: np.searchsorted(year.edges, windows).tolist() for name, year in years.items()}
    into = {name: [feed for feed in feeds if feed.target == name] for name in years}
    back = {name: [feed for feed in feeds if feed.source == name and feed in carried] for name in years}
    for window, seconds in enumerate(np.diff(windows).tolist()):
        for name, year in years.items():
            low, high = steps[name][window : window + 2]
            for feed in into[name]:
                if feed in carried:
                    levels = carried[feed] / (seconds if feed.wanted.rule == "spread" else 1)
                else:
                    source, (begin, end) = years[feed.source], steps[feed.source][window : window + 2]
                    with source.member.named():
                        levels = feed.convert(source.levels(feed.given, begin, end))
                    levels = mean_over(levels, source.edges[begin : end + 1], year.edges[low : high + 1])
                year.receive(feed.wanted, levels, low, high)
            with year.member.named():
                year.run(low, high)
                for feed in back[name]:
                    total = year.seconds[low:high] @ feed.convert(year.levels(feed.given, low, high))
                    carried[feed] = total if feed.wanted.rule == "spread" else total / seconds


def _can_take_turns(years: list[Year], feeds: Sequence[Feed]) -> bool:
    return all(feed.gain is not None and not feed.given.may_have_gaps for feed in feeds) and all(
        isinstance(year.member.instance, Instance)
        and year.steps == years[0].steps
        and not year.member.clock.by_months
        for year in years
    )


def _take_turns(years: dict[str | None, Year], feeds: Sequence[Feed], carried: dict[Feed, Floats]) -> None:
    """What `_run_block` does, for the usual cycle, with no work between steps but a product and a sum."""
    any_year = next(iter(years.values()))
    low, high, seconds = any_year.first, any_year.last, float(any_year.seconds[0])
    turns = []
    for name, year in years.items():
        transfers = []
        for feed in (feed for feed in feeds if feed.target == name):
            gain = (feed.gain or 0.0) * seconds ** (feed.wanted.is_amount - feed.given.is_amount)
            scale = year.given[feed.wanted].scale if year.given else None
            gains = np.full(feed.wanted.buffer.size, gain) * (1.0 if scale is None else scale)
            sources = list(years[feed.source].found[feed.given.buffer])
            if feed in carried:
                year.receive(
                    feed.wanted,
                    carried[feed] / (seconds if feed.wanted.rule == "spread" else 1),
                    low,
                    low + 1,
                )
                sources.insert(0, np.zeros_like(gains))
            transfers.append((sources, gains, list(year.rows[feed.wanted])))
        turns.append((year, transfers, year.member.instance.stepper(year.writes, list(year.found.items()))))
    step = 0
    try:
        for step in range(high - low):
            for year, transfers, take in turns:  # noqa: B007
                for sources, gains, targets in transfers:
                    targets[step] += sources[step] * gains
                take(step)
    except (Exception, SystemExit):
        _blame_the_first_gap(years, feeds, step, list(years).index(year.member.name))
        with year.member.named():
            raise
    _blame_the_first_gap(years, feeds, high - low, 0)
    for feed in carried.keys() & set(feeds):
        level = feed.convert(years[feed.source].levels(feed.given, high - 1, high))[0]
        carried[feed] = level * seconds if feed.wanted.rule == "spread" else level


def _blame_the_first_gap(years: dict[str | None, Year], feeds: Sequence[Feed], step: int, turn: int) -> None:
    """A NaN goes round a cycle, so the fault is where it first appeared before that step and turn."""
    gaps = []
    for feed in feeds:
        source, position = years[feed.source], list(years).index(feed.source)
        wrong = ~np.isfinite(source.found[feed.given.buffer][: step + (position < turn)]).all(axis=1)
        if wrong.any():
            gaps.append((source.first + int(wrong.argmax()), position, feed))
    if gaps:
        at, _, feed = min(gaps, key=lambda gap: gap[:2])
        with years[feed.source].member.named():
            years[feed.source].levels(feed.given, at, at + 1)

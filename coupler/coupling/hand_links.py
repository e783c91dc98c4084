"""Links that a study makes by hand: units, labels and weights resolved once into a function."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from coupler.coupling.aligning import Align, Labels, aligner
from coupler.coupling.amounts import amount_in, parted, tolerance_in
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link
from coupler.coupling.selection import Mask, as_cells, choices_of, chosen_labels
from coupler.coupling.wiring import Wiring
from coupler.errors import InputError, Problems, listing, suggest
from coupler.external.channels import Channel
from coupler.external.forcing import Forcing
from coupler.external.imported import foreign_model
from coupler.external.joining import join
from coupler.external.names import INPUT_SUFFIX
from coupler.external.stepping import Feed
from coupler.model.variables import Input, Variable
from coupler.study.loading import StudyFile
from coupler.study.schema import LinkEntry
from coupler.units import conversion, product_of

# The rules at a link's two ends that mean a series, and not a figure for the year.
_SERIES = (("sum", "spread"), ("mean", "hold"))


def find_variable(models: dict[str, Driver], reference: str) -> tuple[Driver, Variable]:
    model, _, name = reference.partition(".")
    if model not in models:
        raise InputError(f"the study has no model '{model}'. {suggest(model, models)}")
    driver = models[model]
    if not driver.has(name):
        raise InputError(f"'{model}' has no variable '{name}'. {driver.model._remedy_for_unknown(name)}")
    return driver, driver.model.variable(name)


def find_input(models: dict[str, Driver], reference: str) -> tuple[Driver, Input]:
    driver, variable = find_variable(models, reference)
    if not isinstance(variable, Input):
        twin = driver.inputs.get(variable.name + INPUT_SUFFIX)
        if twin is not None and twin.description == variable.description != "":
            return driver, twin
        inputs = f"The inputs are {listing(driver.inputs)}." if driver.inputs else "The model has no inputs."
        raise InputError(f"{reference} is an output, so it cannot be set. {inputs}")
    return driver, variable


@dataclass(frozen=True)
class _End:
    """The part of a variable that a link touches."""

    driver: Driver
    variable: Variable
    chosen: list[Mask]

    @property
    def labels(self) -> dict[str, Labels]:
        own = self.driver.model.labels
        return {
            dim: tuple(np.array(own[dim])[along].tolist())
            for dim, along in zip(self.variable.dims, self.chosen, strict=True)
        }

    @property
    def channel(self) -> Channel | None:
        """None unless its model takes several steps a year."""
        model = foreign_model(self.driver.model)
        return model.channel(self.variable.name) if model and model.member.clock.steps_a_year > 1 else None


def _ends(entry: LinkEntry, models: dict[str, Driver]) -> tuple[_End, _End]:
    found = find_variable(models, entry.source), find_input(models, entry.to)
    choices = [choices_of(*each) for each in found]
    for name in entry.where.keys() - {*choices[0], *choices[1]}:
        raise InputError(
            f"neither end can be selected by '{name}'. {suggest(name, {*choices[0], *choices[1]})}"
        )
    source, target = (
        _End(
            *each, chosen_labels(*each, {name: labels for name, labels in entry.where.items() if name in own})
        )
        for each, own in zip(found, choices, strict=True)
    )
    return source, target


def _converter(entry: LinkEntry, source: _End, target: _End, given_unit: str, wanted_unit: str) -> Align:
    """From the whole source to the part of the target, step by step."""
    multiplier, factor_unit = parted(1.0 if entry.factor is None else entry.factor)
    factor, offset = conversion(
        product_of(given_unit, factor_unit) if factor_unit else given_unit, wanted_unit
    )
    if entry.add and offset:
        raise InputError(f"'{given_unit}' and '{wanted_unit}' have different zeros, so it cannot be added.")
    total = entry.kind == "total" if entry.kind else source.variable.total or target.variable.total
    align = aligner(entry, source.labels, target.labels, total=total)
    part: Any = (slice(None), *np.ix_(*source.chosen)) if entry.where else ...
    return lambda values: align(values[part]) * (multiplier * factor) + offset


def _channels_to_feed(entry: LinkEntry, source: _End, target: _End) -> tuple[Channel, Channel] | None:
    """The two ends, if they exchange at every step."""
    given, wanted = source.channel, target.channel
    if (
        given is None
        or wanted is None
        or isinstance(given.variable, Input)
        or wanted.rule == "first"
        or entry.lag
    ):
        if entry.every == "step":
            raise InputError(
                "'every: step' needs an output and an input of models that take several steps a year, with "
                "no 'lag'. Give the output an 'over_year', and the input 'hold' or 'spread'."
            )
        return None
    is_series = (given.rule, wanted.rule) in _SERIES or isinstance(
        foreign_model(source.driver.model), Forcing
    )
    return (given, wanted) if entry.every == "step" or (entry.every is None and is_series) else None


def _feed(entry: LinkEntry, source: _End, target: _End, given: Channel, wanted: Channel) -> Feed:
    try:
        convert = _converter(entry, source, target, given.level_unit, wanted.level_unit)
    except InputError as error:
        if given.is_amount == wanted.is_amount or "converted" not in str(error):
            raise
        amount, other = (given, wanted) if given.is_amount else (wanted, given)
        raise InputError(
            f"'{amount.variable.name}' is an amount of '{amount.own_unit}' in each step, which does not fit "
            f"'{other.variable.name}' in '{other.own_unit}'. Correct a 'unit', or use 'sum' and 'spread'."
        ) from None
    shape, cells = source.driver.benchmark[given.variable.name].shape, as_cells(target.chosen).ravel()

    def on_rows(rows: Floats) -> Floats:
        part = convert(rows.reshape(len(rows), *shape)).reshape(len(rows), -1)
        if part.shape[1] == cells.size:
            return part
        whole = np.zeros((len(rows), cells.size))
        whole[:, cells] = part
        return whole

    initial = (
        None
        if entry.initial is None
        else np.where(cells, amount_in(entry.initial, wanted.own_unit, yearly=False), 0.0)
    )
    is_plain = not (entry.where or entry.correspondence) and list(source.labels.items()) == list(
        target.labels.items()
    )
    zero, one = on_rows(np.outer([0.0, 1.0], np.ones(given.buffer.size)))[:, 0]
    gain = float(one) if is_plain and zero == 0 else None
    return Feed(source.driver.name, given, target.driver.name, wanted, on_rows, initial, gain)


def _doubts(entry: LinkEntry, source: _End, target: _End, *, is_fed: bool) -> Iterator[str]:
    """What a link between models with short steps does that its author may not expect."""
    given, wanted = source.channel, target.channel
    if given is None or wanted is None:
        return
    if not is_fed and entry.every is None and (given.rule, wanted.rule) == ("sum", "hold"):
        yield (
            f"{entry.to} gets the whole year's sum of {entry.source} at each of its steps. For each step's "
            "own amount, give it 'over_year: spread'; or else give the link 'every: year'."
        )
    if is_fed and wanted.pattern is not None and entry.every is None:
        yield f"{entry.to} follows the steps of {entry.source}. For its pattern, give the link 'every: year'."
    giver, taker = (foreign_model(end.driver.model) for end in (source, target))
    if (
        is_fed
        and giver
        and taker
        and not isinstance(giver, Forcing)
        and giver.member.spin_up < taker.member.spin_up
    ):
        yield (
            f"{entry.to} gets nothing from {entry.source} at the start of its spin-up. Give both models the "
            "same spin_up."
        )


def _hand_link(entry: LinkEntry, wiring: Wiring) -> tuple[Link, Feed | None]:
    source, target = _ends(entry, wiring.models)
    name, wanted = source.variable.name, target.driver.inputs[target.variable.name]
    unit, channels = target.driver.model.unit(wanted), _channels_to_feed(entry, source, target)
    feed = channels and _feed(entry, source, target, *channels)
    convert = (
        np.asarray
        if feed
        else _converter(entry, source, target, source.driver.model.unit(source.variable), unit)
    )
    initial = None if feed or entry.initial is None else amount_in(entry.initial, unit)
    cells, inlet = as_cells(target.chosen), wiring.inlet(target.driver, wanted.name)
    inlet.claim(cells, adds=entry.add, at_every_step=bool(feed))
    for doubt in _doubts(entry, source, target, is_fed=bool(feed)):
        wiring.note(doubt)
    if entry.lag and not wiring.study.coupling.over_years:
        wiring.note(f"The study has one year, so the lagged link to {entry.to} gives only its first value.")

    def start() -> Floats:
        held = target.driver.benchmark[wanted.name][np.ix_(*target.chosen)]
        if initial is not None or entry.add:
            return np.full(np.shape(held), initial or 0.0)
        # With no limit is a fair value for a first year, but no first guess.
        return np.where(~np.isnan(held) if entry.lag else np.isfinite(held), held, 0.0)

    link = Link(
        f"{name} to {wanted.name}",
        source.driver.name,
        target.driver.name,
        (wanted.name,),
        read=lambda: np.asarray(convert(source.driver.get(name)[np.newaxis])[0]),
        write=partial(inlet.receive, object(), cells),
        start=start,
        bounds=(-np.inf, np.inf) if entry.add else wanted.bounds,
        tolerance=None if entry.tolerance is None else tolerance_in(entry.tolerance, unit),
        unit=unit,
        timing="step" if feed else "next_year" if entry.lag else "year",
    )
    return link, feed


def add_hand_links(file: StudyFile, wiring: Wiring, problems: Problems) -> None:
    study, feeds = file.study, []
    unstarted = study.models.keys() - wiring.models.keys()
    for number, entry in enumerate(study.links):
        if not unstarted & {entry.source.partition(".")[0], entry.to.partition(".")[0]}:
            with problems.gather(f"{file.place(('links', number))}: "):
                link, feed = _hand_link(entry, wiring)
                wiring.links.append(link)
                feeds += [feed] if feed else []
    foreign = {
        name: model for name, driver in wiring.models.items() if (model := foreign_model(driver.model))
    }
    with problems.gather(f"{file.place(('links',))}: "):
        for names in join(foreign, feeds):
            for name in names:
                wiring.models[name].together = names

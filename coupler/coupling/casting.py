"""Checking a study's models against their roles, and taking the benchmark of those that start without one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.wiring import Port, Wiring
from coupler.errors import CouplerError, InputError, listing
from coupler.model.variables import Input, Output
from coupler.roles import ROLES
from coupler.roles.contract import Term

# Stands for no limit, which a model that is not ours may be unable to compute with.
_AMPLE = 1e15
_SAME = 1e-9


def shortfalls(wiring: Wiring) -> Iterator[tuple[Driver, str]]:
    """Everything that a model lacks for the protocols that would link it."""
    cast = wiring.cast
    for name, driver in wiring.in_roles.items():
        if found := ROLES[name].shortfalls(cast, cast.protocols, wiring.study.currency):
            yield from ((driver, f"in the role {name}, {each}.") for each in found)
            yield (
                driver,
                f"add these to the model, or map its own under 'variables', 'labels' and 'coordinates'; "
                f"`coupler plugins {name}` shows the role. Or leave the protocol out of coupling.protocols.",
            )


def _is_blank(values: Floats) -> bool:
    """Zeros, ones or a negative code: what models fill their arrays with before they have run."""
    return bool(values.size and (not values.min() >= 0 or values.min() == values.max() <= 1))


def _terms_in_use(wiring: Wiring, role: str) -> list[Term]:
    cast, model = wiring.cast, wiring.in_roles[role].model
    return [
        term
        for term in ROLES[role].terms
        if term.is_offered_by(model)
        and not any(term.misfits(model, wiring.study.currency))
        and (term.uses_in(cast, cast.protocols) or term.neutral or term.benchmark)
    ]


def _trial(driver: Driver, unlimited: list[Port]) -> dict[str, Floats]:
    """The outputs of a first year in which nothing has changed."""
    try:
        driver.reset()
        for port in unlimited:
            port.set(np.full(port.benchmark.shape, _AMPLE))
        driver.update()
        return {name: driver.get(name) for name in driver.benchmark if name not in driver.inputs}
    finally:
        driver.crashed = False


def _take_benchmark(wiring: Wiring, role: str, driver: Driver) -> None:
    terms, unlimited = _terms_in_use(wiring, role), []
    for term in terms:
        if isinstance(variable := term.subject, Input) and not (driver.benchmark[variable.name] > 0).any():
            port = wiring.port(driver, variable.name)
            if term.neutral:
                port.set(np.full(port.benchmark.shape, variable.default))
                driver.benchmark[variable.name] = driver.get(variable.name)
            elif np.isinf(variable.default):
                unlimited.append(port)
    outputs = [term.subject for term in terms if term.benchmark and isinstance(term.subject, Output)]
    blank = [each.name for each in outputs if _is_blank(driver.benchmark[each.name])]
    unproven = (
        [] if driver.model._starts_at_benchmark else [each.name for each in outputs if not each.constant]
    )
    if not (blank or unproven):
        return
    try:
        found = _trial(driver, unlimited)
    except CouplerError as error:
        if not blank:
            return
        raise InputError(
            f"{listing(blank)} has no value until the model has run, and a run with nothing changed, to take "
            f"the benchmark from, failed: {str(error).rstrip('.')}. Give its inputs their benchmark values "
            "when it initialises."
        ) from None
    if moved := [
        name
        for name in unproven
        if name not in blank and not np.allclose(found[name], driver.benchmark[name], rtol=_SAME, atol=0)
    ]:
        driver.model.note(
            f"With nothing changed, its first update moves {listing(moved)}. The benchmark is taken after it."
        )
    driver.benchmark |= found


def take_benchmarks(wiring: Wiring) -> None:
    """An ordinary BMI model has no outputs until it has run, and would seem to be no part of the economy."""
    protocols = wiring.cast.protocols
    for role, driver in wiring.in_roles.items():
        if set(protocols) & set(ROLES[role].protocols) and not driver.has_benchmark:
            try:
                _take_benchmark(wiring, role, driver)
            except InputError as error:
                raise InputError(f"model '{driver.name}': {error}") from None
            driver.has_benchmark = True


def note_loose_ends(wiring: Wiring) -> None:
    """A model on its own would otherwise pass for part of the equilibrium."""
    for role, driver in wiring.in_roles.items():
        for misfit in ROLES[role].misfits(driver.model, wiring.study.currency).values():
            wiring.note(f"{driver.name}: {misfit}, so the standard links and results leave it out.")
    linked = {name for link in wiring.links for name in (link.source, link.target)}
    for name, driver in wiring.models.items():
        if name not in linked and len(wiring.models) > 1:
            remedy = (
                f"Give it 'role: {name}', or link it under 'links'."
                if name in ROLES and driver.model.role is None
                else "If it should, link it under 'links', or list its protocol in coupling.protocols."
            )
            wiring.note(f"No link leads to or from model '{name}', so it sees no other. {remedy}")

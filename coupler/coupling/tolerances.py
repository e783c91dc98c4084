"""A study's settings for single links in a loop: their tolerances and first guesses."""

from __future__ import annotations

from coupler.coupling.amounts import tolerance_in
from coupler.coupling.loops import Loop
from coupler.coupling.wiring import Wiring
from coupler.errors import InputError, Problems, suggest
from coupler.study.loading import StudyFile


def set_tolerances(file: StudyFile, wiring: Wiring, problems: Problems) -> None:
    names = [link.name for link in wiring.links]
    for name, amount in file.study.coupling.link_tolerances.items():
        with problems.gather(f"{file.place(('coupling', 'link_tolerances', name))}: "):
            if name not in names:
                raise InputError(f"no link is called '{name}'. {suggest(name, names)}")
            for link in (link for link in wiring.links if link.name == name):
                link.tolerance = tolerance_in(amount, link.unit)


def note_unused_settings(wiring: Wiring, loops: list[Loop]) -> None:
    """Which link closes a cycle follows from the order of the models, which a user may not expect."""
    if wiring.study.coupling.design == "uncoupled":
        return
    feedback = [link for loop in loops for link in loop.feedback]
    closing = " and ".join(f"'{link.name}'" for link in feedback)
    # The study's own links come first.
    for entry, link in zip(wiring.study.links, wiring.links, strict=False):
        if entry.initial is not None and link.timing == "year" and link not in feedback:
            remedy = f" Give it to {closing}." if feedback else ""
            wiring.note(f"The link '{link.name}' closes no cycle, so its 'initial' is not used.{remedy}")
    for link in wiring.links:
        if link.tolerance and not any(link in loop.measures for loop in loops):
            wiring.note(f"The link '{link.name}' lies in no loop, so its tolerance is not used.")

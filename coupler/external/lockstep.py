"""Models that run together, and going back to an earlier year with them.

Their state is the inputs of every year so far. To go back, they are initialised again and given those.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from coupler.errors import ModelCrash
from coupler.external.calls import Floats
from coupler.external.channels import Channel
from coupler.external.exchanging import run_year
from coupler.external.stepping import Feed, Given, Member, Year

Produced = dict[Member, dict[str, Floats]]

# Loose enough for sums in another order, even in single precision.
_REPLAY_TOLERANCE = 1e-6


def _same(one: Floats | None, other: Floats) -> bool:
    return one is not None and np.array_equal(one, other, equal_nan=True)


def joined(produced: Produced) -> Floats:
    return np.concatenate([np.empty(0), *(values for each in produced.values() for values in each.values())])


class Lockstep:
    """The `members` stand in running order. A history has a row of all their inputs for each year."""

    def __init__(self, members: list[Member], feeds: Sequence[Feed] = ()) -> None:
        self.members, self._feeds = members, feeds
        self._inputs = [each for member in members for each in member.inputs]
        self._fed = {feed.wanted for feed in feeds}
        # A row holds whether each input is sent, then each one's values, and their scale if it is fed.
        sizes = [each.buffer.size * (2 if each in self._fed else 1) for each in self._inputs]
        self._ends = np.cumsum([len(sizes), *sizes], dtype=int)
        self.no_history = np.empty((0, self._ends[-1]))
        # What the live models have been through, and what they last gave. None if that is unknown.
        self._lived: Floats | None = None
        self._produced: Produced = {}
        self._carried: dict[Feed, Floats] = {}
        self._saved: tuple[Floats, dict[Feed, Floats]] | None = None
        self._ever_sent: set[Channel] = set()
        self._repeats_itself = False

    def extended(self, past: Floats, given: dict[Channel, Given]) -> Floats:
        """The history with one more year."""
        parts: list[Floats] = [np.array([each in given for each in self._inputs], dtype=float)]
        for each in self._inputs:
            zeros = np.zeros(each.buffer.size)
            entry = given.get(each, Given(zeros))
            parts.append(entry.values)
            if each in self._fed:
                parts.append(zeros + 1 if entry.scale is None else entry.scale)
        return np.vstack([past, np.concatenate(parts)])

    def given_in(self, history: Floats) -> dict[Channel, Given]:
        """The inputs that were sent in the last year, if there is one."""
        if not len(history):
            return {}
        sent, *parts, _ = np.split(history[-1], self._ends)
        return {
            each: Given(*np.split(values, 2)) if each in self._fed else Given(values)
            for each, is_sent, values in zip(self._inputs, sent, parts, strict=True)
            if is_sent or each in self._fed
        }

    def spin_up(self) -> None:
        """From models that were just started."""
        self._carried = {}
        for year in range(-max(member.spin_up for member in self.members), 0):
            self._run(year, None)
        self._lived = self.no_history

    def _run(self, year: int, given: dict[Channel, Given] | None) -> Produced:
        running = [member for member in self.members if member.spin_up + year >= 0]
        names = {member.name for member in running}
        feeds = [feed for feed in self._feeds if {feed.source, feed.target} <= names]
        years = []
        for member in running:
            own = None if given is None else {each: given[each] for each in member.inputs if each in given}
            with member.named():
                years.append(Year(member, member.spin_up + year, own, feeds))
        return run_year(years, feeds, self._carried)

    def _live(self, history: Floats) -> None:
        """Runs the last year of `history`."""
        given = self.given_in(history)
        self._ever_sent |= given.keys()
        self._produced = self._run(len(history) - 1, given)

    def _replay(self, past: Floats, expected: Floats) -> None:
        """Starts anew and runs the years of `past`, the last of which must give what it gave before."""
        self._saved, self._ever_sent = None, set()
        for member in self.members:
            with member.named():
                member.instance.start()
        self.spin_up()
        self._lived = None
        for year in range(len(past)):
            self._live(past[: year + 1])
        if not len(past):
            return
        for member, produced in self._produced.items():
            for name, again in produced.items():
                before, expected = expected[: again.size], expected[again.size :]
                margin = _REPLAY_TOLERANCE * np.abs(before[np.isfinite(before)]).max(initial=0)
                with member.named():
                    if not np.allclose(before, again, rtol=0, atol=margin, equal_nan=True):
                        raise ModelCrash(
                            f"'{name}' came out differently when the years so far were replayed, so it "
                            "cannot be rolled back. Make initialize reset all its state, give it a random "
                            "'seed', and keep its input files unchanged."
                        )
        self._repeats_itself = True

    def _go_back(self, past: Floats, history: Floats, expected: Floats, lived: Floats | None) -> None:
        # A model's own restore need not undo an input, so it serves only if all are set anew.
        if self._saved and _same(self._saved[0], past) and self._ever_sent <= self.given_in(history).keys():
            self._carried = dict(self._saved[1])
            for member in self.members:
                with member.named():
                    member.instance.restore()
            return
        # Going back to the start replays nothing, which would not show an incomplete initialize.
        if not (len(past) or self._repeats_itself or lived is None):
            self._replay(lived, joined(self._produced))
        self._replay(past, expected)

    def _save(self, past: Floats) -> None:
        self._saved = None
        for member in self.members:
            with member.named():
                if not member.instance.save():
                    return
        self._saved = past, dict(self._carried)

    def forget(self) -> None:
        """After this, the models are started anew."""
        self._lived = self._saved = None

    def advance(self, history: Floats, expected: Floats) -> Produced:
        """What the last year gives. `expected` is what the year before it gave."""
        if not _same(self._lived, history):
            past, lived, self._lived = history[:-1], self._lived, None
            if not _same(lived, past):
                self._go_back(past, history, expected, lived)
            self._save(past)
            self._live(history)
            self._lived = history
        return self._produced

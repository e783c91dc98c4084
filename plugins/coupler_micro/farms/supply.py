"""What water costs each agent: several lots, each with its volume and price, and tiers on their sum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coupler_micro.solver.workspace import Floats


@dataclass(frozen=True)
class Supply:
    """`volumes` and `prices` are by agent and lot. Together the lots give no more than `most`.

    Each m3 beyond a tier's start bears that tier's charge too.
    """

    volumes: Floats
    prices: Floats
    most: Floats
    tier_starts: Floats
    tier_charges: Floats

    @property
    def available(self) -> Floats:
        return np.minimum(self.volumes.sum(axis=1), self.most)

    def steps(self) -> tuple[Floats, Floats]:
        """The volume at which each step of the rising price ends, and that price.

        The first step is the cheapest lot, even if it is empty. Other empty steps come last.
        """
        order = np.argsort(self.prices, axis=1, kind="stable")
        prices = np.take_along_axis(self.prices, order, axis=1)
        ends = np.minimum(np.take_along_axis(self.volumes, order, axis=1).cumsum(axis=1), self.most[:, None])
        if self.tier_charges.any():
            cuts = np.sort(np.hstack([ends, np.minimum(self.tier_starts, ends[:, -1:])]), axis=1)
            starts = _starts(cuts)[:, :, None]
            lot = np.minimum((ends[:, None] <= starts).sum(axis=2), ends.shape[1] - 1)
            lot[:, 0] = 0
            extra = (self.tier_charges[:, None] * (self.tier_starts[:, None] <= starts)).sum(axis=2)
            ends, prices = cuts, np.take_along_axis(prices, lot, axis=1) + extra
        if ends.shape[1] == 1:
            return ends, prices
        # A step runs on through all that follow at the same price.
        is_last = np.hstack([prices[:, 1:] > prices[:, :-1], np.ones((len(ends), 1), bool)])
        kept = is_last & (ends > _starts(np.maximum.accumulate(ends * is_last, axis=1)))
        kept[np.arange(len(ends)), is_last.argmax(axis=1)] = True
        order = np.argsort(~kept, axis=1, kind="stable")[:, : kept.sum(axis=1).max()]
        ends, prices = (np.take_along_axis(each, order, axis=1) for each in (ends, prices))
        return np.maximum.accumulate(ends, axis=1), np.maximum.accumulate(prices, axis=1)

    def tier_bill(self, use: Floats) -> Floats:
        return (self.tier_charges * np.maximum(use[:, None] - self.tier_starts, 0.0)).sum(axis=1)

    def draws(self, use: Floats, blur: Floats) -> Floats:
        """By lot, the cheapest first. Lots whose prices differ by less than `blur` share the draw.

        A sudden switch between two sources would leave the river and the farms without an equilibrium.
        """
        if self.volumes.shape[1] == 1:
            return use[:, None]
        low = (self.prices - self.prices.min(axis=1, keepdims=True)) / blur[:, None]
        levels = np.sort(np.hstack([low, low + 1]), axis=1)
        filled = self.volumes[:, None] * np.clip(levels[:, :, None] - low[:, None], 0.0, 1.0)
        totals, agents = filled.sum(axis=2), np.arange(len(use))
        above = np.clip((totals < use[:, None]).sum(axis=1), 1, levels.shape[1] - 1)
        start, end = totals[agents, above - 1], totals[agents, above]
        part = np.clip((use - start) / np.maximum(end - start, 1e-100), 0.0, 1.0)[:, None]
        return filled[agents, above - 1] * (1 - part) + filled[agents, above] * part


def _starts(ends: Floats) -> Floats:
    return np.hstack([np.zeros((len(ends), 1)), ends[:, :-1]])


def bill(ends: Floats, prices: Floats, volume: Floats) -> Floats:
    """What `volume` costs along these steps."""
    starts = _starts(ends)
    return (prices * (np.clip(volume[:, None], starts, ends) - starts)).sum(axis=1)

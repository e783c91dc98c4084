"""Transition shares from single answers, and their bootstrap."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupler_micro.stated_choice.land import Array


@dataclass(frozen=True)
class Answers:
    """One situation's answers: who would move how much land from which use to which, by position."""

    respondent: NDArray[np.intp]
    current: NDArray[np.intp]
    choice: NDArray[np.intp]
    weight: Array


def transition_shares(answers: Answers, uses: int, counts: Array | None = None) -> Array:
    """The share of each row's land that goes to each column, with each respondent taken `counts` times.

    A row that nobody answered for is NaN.
    """
    weight = answers.weight if counts is None else answers.weight * counts[answers.respondent]
    moved = np.bincount(answers.current * uses + answers.choice, weight, uses * uses).reshape(uses, uses)
    totals = moved.sum(1, keepdims=True)
    return np.divide(moved, totals, out=np.full_like(moved, np.nan), where=totals > 0)


def resampled_counts(answers: Answers, uses: int, draws: int, generator: np.random.Generator) -> Array:
    """By draw, how often each respondent is taken. They are drawn among those of the same main land use."""
    held = np.zeros((answers.respondent.max() + 1, uses))
    np.add.at(held, (answers.respondent, answers.current), answers.weight)
    main_use = held.argmax(1)
    counts = np.zeros((draws, len(held)))
    for use in np.unique(main_use):
        size = int((main_use == use).sum())
        counts[:, main_use == use] = generator.multinomial(size, np.full(size, 1 / size), draws)
    return counts

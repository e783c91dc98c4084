"""What each situation does to land use, from answers, a transition matrix or published outcomes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coupler import Column, InputError, Model, Schema, Table, listing, suggest
from coupler_micro.stated_choice.land import IDLE, Array, Land
from coupler_micro.stated_choice.survey import Answers, transition_shares

_SITUATION, _CROP = Column("situation", "label", aliases=("scenario",)), Column("crop", "label")
_ANSWERS = Schema(
    "answers",
    (
        Column("respondent", "label"),
        _SITUATION,
        _CROP,
        Column("choice", "label"),
        Column("area", unit="ha", minimum=0, required=False),
    ),
    key=("respondent", "situation", "crop", "choice"),
)
_OUTCOMES = Schema(
    "outcomes", (_SITUATION, _CROP, Column("ratio", unit="1", minimum=0)), key=("situation", "crop")
)
# Published shares are rounded.
_ROUNDING = 0.02


@dataclass(frozen=True)
class Situation:
    """`shares` moves land from the use of each row to that of each column."""

    shares: Array
    answers: Answers | None = None


def read_situations(model: Model[Any], land: Land) -> dict[str, Situation]:
    situations: dict[str, Situation] = {}
    uses = (Column(use, default=0.0) for use in land.uses)
    transitions = Schema("transitions", (_SITUATION, _CROP, *uses), ("situation", "crop"), others="number")
    for schema, read in (
        (_ANSWERS, _from_answers),
        (transitions, _from_matrix),
        (_OUTCOMES, _from_outcomes),
    ):
        if (table := model.optional_table(schema)) is None:
            continue
        for name, situation in read(table, land):
            if name in situations:
                raise table.error(None, "situation", f"'{name}' is in another table too", "Keep it in one")
            unanswered = np.isnan(situation.shares[:, 0])
            if silent := list(np.array(land.uses[:-1])[(unanswered & land.area.any(0))[:-1]]):
                model.note(
                    f"In situation {name}, nothing is said of {listing(silent)}, so that land stays as it is."
                )
            shares = np.where(unanswered[:, None], np.eye(len(land.uses)), situation.shares)
            situations[name] = Situation(shares, situation.answers)
    if not situations:
        raise InputError(
            f"{model.options.data or 'data'}: there is no answers.csv, transitions.csv or outcomes.csv. Add "
            "one."
        )
    return dict(sorted(situations.items()))


def _from_answers(table: Table, land: Land) -> Iterator[tuple[str, Situation]]:
    frame = table.frame.assign(
        current=table.positions("crop", land.uses), choice=table.positions("choice", land.uses)
    )
    if "area" not in frame:
        # Without areas each respondent counts once for a land use, however many choices are named.
        frame["area"] = 1 / frame.groupby(["respondent", "situation", "current"])["choice"].transform("size")
    for name, rows in frame.groupby("situation"):
        respondents = pd.factorize(rows["respondent"], sort=True)[0]
        answers = Answers(respondents, *(rows[column].to_numpy() for column in ("current", "choice", "area")))
        yield name, Situation(transition_shares(answers, len(land.uses)), answers)


def _from_matrix(table: Table, land: Land) -> Iterator[tuple[str, Situation]]:
    cells = table.frame.drop(columns=["situation", "crop"])
    for use in cells.columns.difference(land.uses):
        raise table.error(None, use, "this is not a land use", suggest(use, land.uses))
    shares = cells[land.uses].to_numpy()
    totals = shares.sum(1)
    whole = 100.0 if np.median(totals) > 10 else 1.0
    for position in np.flatnonzero((np.abs(totals / whole - 1) > _ROUNDING) | (shares < 0).any(1)):
        problem = f"the shares add up to {totals[position]:g}, or one is negative"
        raise table.error(int(cells.index[position]), None, problem, f"Make them add up to {whole:g}")
    current = table.positions("crop", land.uses)
    for name, rows in table.frame.groupby("situation").indices.items():
        matrix = np.full((len(land.uses),) * 2, np.nan)
        matrix[current[rows]] = shares[rows] / totals[rows, None]
        yield name, Situation(matrix)


def _from_outcomes(table: Table, land: Land) -> Iterator[tuple[str, Situation]]:
    """Each crop's area over today's. Only net changes are known, so they all go through idle land."""
    crops = table.positions("crop", land.uses[:-1])
    for name, rows in table.frame.groupby("situation").indices.items():
        matrix = np.full((len(land.uses),) * 2, np.nan)
        ratios = table.frame["ratio"].to_numpy()[rows]
        matrix[crops[rows]] = 0.0
        matrix[crops[rows], crops[rows]], matrix[crops[rows], -1] = ratios, 1 - ratios
        lacking = -(land.area[:, -1] + land.area @ np.nan_to_num(matrix[:, -1]))
        for agent in np.flatnonzero(lacking > 1e-9 * land.area.sum(1)):
            raise table.error(
                None,
                "ratio",
                f"situation {name} needs {lacking[agent]:,.0f} ha more than agent '{land.agents[agent]}' has",
                f"Give ratios such as 1.2, or head them 'ratio [%]', or add {IDLE}_area to the agents table",
            )
        yield name, Situation(matrix)

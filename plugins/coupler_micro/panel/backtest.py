"""Calibrates a farm model on some years, and sets what it says of others beside what happened."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_micro.farms.model import FarmModel
from coupler_micro.farms.options import FarmOptions
from coupler_micro.panel.data import Choices, Conditions, Panel, cases, spans
from coupler_micro.panel.predicting import error, naive_rules, predict

OBSERVED = "Observed"


@dataclass(frozen=True)
class Backtest:
    """`outcomes` has the area and water of each `predictor`, `agent`, `crop` and `year`."""

    model: str
    test: str
    outcomes: pd.DataFrame

    def of(self, predictor: str) -> pd.DataFrame:
        return self.outcomes[self.outcomes["predictor"] == predictor].drop(columns="predictor")

    def scores(self, by: str | None = None) -> pd.DataFrame:
        observed, rows = self.of(OBSERVED), []
        groups = observed.groupby(by).indices if by else {"": np.arange(len(observed))}
        for predictor in self.outcomes["predictor"].unique()[1:]:
            predicted, seen = (each[["area", "water"]].to_numpy() for each in (self.of(predictor), observed))
            rows += [
                (predictor, label, *error(predicted[own], seen[own], 0)) for label, own in groups.items()
            ]
        table = pd.DataFrame(rows, columns=["predictor", by or "", "area_error", "water_error"])
        return table if by else table.drop(columns="")


def check_inputs(panel: Panel, base: Sequence[int], check: Sequence[int], given: str) -> np.ndarray:
    """Returns the agents and years that are scored."""
    farmed = panel.choices.water[:, panel.positions(base)].sum(axis=(1, 2)) > 0
    cells = panel.present & panel.years.isin(check) & farmed[:, None]
    if not cells.any():
        raise InputError(
            f"no agent irrigates in {spans(base)} and has rows for {spans(check)}. Choose other years."
        )
    if given == "price":
        panel.require("water_price", cells, "--given price")
    if panel.has("rain"):
        panel.require("rain", cells, "the back-test")
    return cells


def backtest(
    model_class: type[FarmModel[Any]],
    options: FarmOptions,
    panel: Panel,
    base: Sequence[int],
    check: Sequence[int],
    given: str,
    note: Callable[[str], None],
) -> Backtest:
    """Each checked year is predicted from the base alone."""
    cells = check_inputs(panel, base, check, given)
    agents, years, in_base = np.flatnonzero(cells.any(axis=1)), panel.positions(check), panel.positions(base)
    if len(new := panel.agents[panel.choices.water[:, years].any(axis=(1, 2)) & ~cells.any(axis=1)]):
        note(f"Agents left out because they did not irrigate in the base: {len(new)}, such as '{new[0]}'.")
    bases = pd.merge(pd.DataFrame({"agent": panel.agents[agents]}), pd.DataFrame({"year": base}), how="cross")
    tables = cases(panel.without(check), bases.assign(case=bases["agent"]))
    model = model_class.on_tables(options, tables)
    given_water, predictions = np.full(len(agents), given == "water"), []
    for year in years:
        model.cold_start()
        known = Conditions(*(each[agents, year] for each in panel.conditions))
        predictions.append(predict(model, panel.crops, known, given_water))

    seen = np.array(panel.choices)[:, agents]
    usual = seen[:, :, in_base].sum(axis=2) / panel.present[agents][:, in_base].sum(axis=1)[:, None]
    water_use = panel.conditions.water_use[agents][:, years] if given == "water" else None
    outcomes = {
        OBSERVED: Choices(*seen[:, :, years]),
        model_class.name(): Choices(*np.stack(predictions, axis=2)),
        **naive_rules(Choices(*usual), panel.permanent, water_use),
    }
    index = pd.MultiIndex.from_product(
        [panel.agents[agents], check, panel.crops], names=["agent", "year", "crop"]
    )
    shape = outcomes[OBSERVED].area.shape
    is_irrigated = panel.crops.isin(panel.tables["activities"].frame.query("water > 0")["crop"])
    scored = (cells[agents][:, years, None] & is_irrigated).ravel()
    frames = {
        name: pd.DataFrame(
            {key: np.broadcast_to(each, shape).ravel() for key, each in own._asdict().items()}, index
        )[scored]
        for name, own in outcomes.items()
    }
    table = pd.concat(frames, names=["predictor"]).reset_index()
    test = f"{spans(check)} from {spans(base)}, given the {given}".replace(":", "-")
    return Backtest(model_class.name(), test, table[["predictor", "agent", "crop", "year", "area", "water"]])

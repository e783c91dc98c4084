"""Whether the farm model has been tried on past years, and how it did."""

from __future__ import annotations

import pandas as pd

from coupler.report import wording
from coupler.report.parts import Finding, Parts, Table
from coupler.report.view import View, median

_ERRORS = {"backtest_area_error": "Error in area watered", "backtest_water_error": "Error in water"}


def _verdict(test: str, errors: pd.DataFrame) -> str:
    """The model's row is the first, and the naive rules' follow."""
    own, best = errors.iloc[0], errors.iloc[1:].min()
    shown, (area, water) = own.tolist(), own < best
    standing = {
        (True, True): "beat every naive rule",
        (True, False): "beat every naive rule in area, but not in water",
        (False, True): "beat every naive rule in water, but not in area",
        (False, False): "did not beat the best naive rule",
    }[area, water]
    return (
        f"Back-tested on {test}, the farm model missed {wording.percent(shown[0])} of the area watered "
        f"and {wording.percent(shown[1])} of the water. It {standing}."
    )


def backtest(view: View) -> Parts:
    if "calibration_error" not in view.data and "micro" not in view.study["models"]:
        return
    if not all(name in view.data for name in _ERRORS):
        if view.is_ensemble and any(entry.get("backtests") for entry in view.study["models"].values()):
            yield "The study cites back-tests of its farm model. The report of a single run has their scores."
        else:
            yield (
                "The farm model was not back-tested for this study. Matching the observed areas says nothing "
                "of how well it predicts a change. With data for several years, “coupler backtest” "
                "measures that."
            )
        return
    errors = pd.DataFrame({title: median(view[name]).to_series() for name, title in _ERRORS.items()})
    errors.index = pd.MultiIndex.from_tuples(
        [tuple(label.split(": ", 1)) for label in errors.index], names=["Test", "Predicted by"]
    )
    verdicts = [_verdict(str(test), rows) for test, rows in errors.groupby("Test", sort=False)]
    yield Finding(verdicts[0] if len(verdicts) == 1 else _summary(errors))
    yield from verdicts
    caption = "The absolute misses over agents, crops and years, as a share of what was observed."
    yield Table(
        "backtest",
        "The farm model's errors on years that it had not seen",
        errors.map(wording.percent).reset_index(),
        caption,
    )


def _summary(errors: pd.DataFrame) -> str:
    tests = [rows for _, rows in errors.groupby("Test")]
    wins = sum(bool((rows.iloc[0] < rows.iloc[1:].min()).all()) for rows in tests)
    return f"The farm model was back-tested {len(tests)} times, and beat every naive rule in {wins} of them."

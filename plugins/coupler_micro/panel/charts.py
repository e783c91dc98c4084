"""The charts of a back-test."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coupler_micro.panel.backtest import OBSERVED, Backtest

NAMES = ("scores.png", "by_crop.png", "by_agent.png", "by_year.png", "scatter.png")
_MODEL, _RULES = "#D55E00", ("#999999", "#56B4E9", "#0072B2")
_MEASURES = {"area": ("Area watered", "ha", 1.0), "water": ("Water", "hm³", 1e-6)}
_MOST_ROWS = 15


def draw(result: Backtest) -> Iterator[tuple[str, Figure]]:
    predictors = list(result.outcomes["predictor"].unique())
    colours = dict(zip(predictors, ("#222222", _MODEL, *_RULES), strict=False))
    figures = (
        _scores(result, colours),
        *(_by_label(result, colours, by) for by in ("crop", "agent", "year")),
        _scatter(result),
    )
    for name, figure in zip(NAMES, figures, strict=True):
        figure.suptitle(f"{result.model}: {result.test}")
        yield name, figure


def _panels(height: float, *, sharey: bool = True) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure(figsize=(11, height), layout="constrained")
    panels = dict(zip(_MEASURES, figure.subplots(1, 2, sharey=sharey), strict=True))
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _scores(result: Backtest, colours: dict[str, str]) -> Figure:
    scores = result.scores()[::-1]
    figure, panels = _panels(1.4 + 0.45 * len(scores))
    for measure, axes in panels.items():
        bars = axes.barh(
            scores["predictor"], scores[f"{measure}_error"], color=scores["predictor"].map(colours)
        )
        axes.bar_label(bars, fmt="{:.1f}", padding=3)
        axes.set_xlabel(f"Error in {_MEASURES[measure][0].lower()} [% of the observed]")
        axes.margins(x=0.1)
    return figure


def _by_label(result: Backtest, colours: dict[str, str], by: str) -> Figure:
    years = 1 if by == "year" else result.outcomes["year"].nunique()
    totals = result.outcomes.groupby(["predictor", by])[list(_MEASURES)].sum() / years
    order = totals.loc[OBSERVED, "water"]
    shown = (order.sort_index(ascending=False) if by == "year" else order.sort_values()).index[-_MOST_ROWS:]
    figure, panels = _panels(1.9 + 0.5 * len(shown))
    height, rows = 0.8 / len(colours), pd.RangeIndex(len(shown))
    for measure, axes in panels.items():
        title, unit, factor = _MEASURES[measure]
        for turn, (predictor, colour) in enumerate(colours.items()):
            values = totals.loc[predictor].loc[shown, measure] * factor
            axes.barh(rows + 0.4 - height * (turn + 0.5), values, height, color=colour, label=predictor)
        axes.set_yticks(rows, [str(label) for label in shown], parse_math=False)
        cut = f"; {len(shown)} of {len(order)} {by}s" if len(shown) < len(order) else ""
        axes.set_xlabel(f"{title} [{unit} a year{cut}]")
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.locator_params(axis="x", nbins=5)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figure


def _scatter(result: Backtest) -> Figure:
    figure, panels = _panels(5.4, sharey=False)
    for measure, axes in panels.items():
        title, unit, factor = _MEASURES[measure]
        observed, predicted = (result.of(each)[measure] * factor for each in (OBSERVED, result.model))
        most = 1.05 * max(observed.max(), predicted.max())
        axes.axline((0, 0), slope=1, color=_RULES[0], linewidth=1)
        axes.scatter(observed, predicted, s=14, color=_MODEL, alpha=0.6, linewidths=0, clip_on=False)
        axes.set(xlim=(0, most), ylim=(0, most), xlabel=f"Observed [{unit}]", ylabel=f"Predicted [{unit}]")
        axes.set_title(f"{title}, by agent, crop and year", loc="left", fontsize="medium")
    return figure

"""The hydrograph, flow-duration and storage charts of a calibration."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coupler import write_atomically

from .band import CONFIDENCE
from .comparison import Comparison

CHART_NAME = re.compile(r"(hydrograph|flow_duration|storage_fit)(_\d+_\w*)?\.png")
_COLOURS = {"observed": "#222222", "simulated": "#D55E00"}
_PERIOD_NAMES = {"fit": "Fitting", "check": "Checking"}


def file_suffix(number: int, label: str) -> str:
    """Numbered, so that labels which differ only in what a file name cannot hold stay apart."""
    return f"_{number}_{re.sub(r'[^A-Za-z0-9]+', '_', label)[:40]}"


def draw(
    comparison: Comparison, periods: dict[str, range], title: str, unit: str, folder: Path, suffix: str = ""
) -> None:
    """Each chart has a panel for each period that is scored."""
    record, series, scores = comparison.record, comparison.series, comparison.scores
    panels = {}
    for row in scores[scores["step"] == record.kind].itertuples():
        heading = (
            f"{_PERIOD_NAMES[row.period]} years, {row.years}: "
            f"NSE {row.nse:.2f}, KGE {row.kge:.2f}, PBIAS {row.pbias:+z.1f}%"
        )
        panels[heading] = series[series.index.year.isin(periods[row.period])]
    if record.is_flow:
        monthly = record.kind == "monthly"
        label = f"{'Monthly mean flow' if monthly else 'Flow'} [{unit}]"
        figures = {
            "hydrograph": _over_time(panels, label),
            "flow_duration": _duration(panels, label, "months" if monthly else "days"),
        }
    else:
        figures = {"storage_fit": _over_time(panels, f"Storage [{unit}]")}
    for name, figure in figures.items():
        figure.suptitle(title, parse_math=False)
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), frameon=False, loc="outside lower center", ncols=3
        )
        with write_atomically(folder / f"{name}{suffix}.png") as scratch:
            figure.savefig(scratch, dpi=130)


def _over_time(panels: dict[str, pd.DataFrame], label: str) -> Figure:
    figure = Figure(figsize=(12, 0.7 + 3 * len(panels)), layout="constrained")
    figure.subplots(len(panels), sharey=True)
    for axes, (heading, series) in zip(figure.axes, panels.items(), strict=True):
        known = series["observed"].notna()
        # A line would not show a reading that has no neighbour.
        alone = known & ~known.shift(1, fill_value=False) & ~known.shift(-1, fill_value=False)
        for name, colour in _COLOURS.items():
            marks = (
                {"marker": ".", "markersize": 4, "markevery": alone.tolist()} if name == "observed" else {}
            )
            axes.plot(
                series.index, series[name], color=colour, linewidth=0.7, alpha=0.85, label=name, **marks
            )
        if "lower" in series:
            style: dict[str, Any] = {"color": _COLOURS["simulated"], "alpha": 0.2, "linewidth": 0}
            axes.fill_between(
                series.index, series["lower"], series["upper"], label=f"{CONFIDENCE:.0%} band", **style
            )
        axes.margins(x=0)
        _label(axes, heading, label)
    figure.axes[0].set_ylim(bottom=0)
    return figure


def _duration(panels: dict[str, pd.DataFrame], label: str, steps: str) -> Figure:
    figure = Figure(figsize=(6 * len(panels), 5), layout="constrained")
    figure.subplots(1, len(panels), sharey=True)
    for axes, (heading, flow) in zip(figure.axes, panels.items(), strict=True):
        pairs = flow.dropna()
        exceeded = 100 * np.arange(1, len(pairs) + 1) / (len(pairs) + 1)
        for name, colour in _COLOURS.items():
            axes.plot(exceeded, np.sort(pairs[name])[::-1], color=colour, label=name)
        axes.set(xlabel=f"Share of {steps} in which the flow is exceeded [%]", xlim=(0, 100))
        axes.set_yscale("log", nonpositive="mask")
        axes.yaxis.set_major_formatter("{x:g}")
        _label(axes, heading, label)
    # A simulated trickle would otherwise stretch the axis over many empty decades.
    shown, axes = pd.concat(panels.values())[list(_COLOURS)], figure.axes[0]
    least = shown["observed"][shown["observed"] > 0].min()
    axes.set_ylim(max(axes.get_ylim()[0], least / 10), 1.5 * shown.max(axis=None))
    return figure


def _label(axes: Axes, heading: str, label: str) -> None:
    axes.set_title(heading, loc="left", fontsize="medium")
    axes.set_ylabel(label)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)

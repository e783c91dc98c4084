"""The hydrograph and flow-duration charts of a calibration."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coupler import write_atomically

CHART_NAME = re.compile(r"(hydrograph|flow_duration)(_\d+_\w*)?\.png")
_COLOURS = {"observed": "#222222", "simulated": "#D55E00"}
_PERIOD_NAMES = {"fit": "Fitting", "check": "Checking"}


def file_suffix(number: int, label: str) -> str:
    """Numbered, so that labels which differ only in what a file name cannot hold stay apart."""
    return f"_{number}_{re.sub(r'[^A-Za-z0-9]+', '_', label)[:40]}"


def draw(
    flow: pd.DataFrame,
    periods: dict[str, range],
    scores: pd.DataFrame,
    title: str,
    unit: str,
    folder: Path,
    suffix: str = "",
) -> None:
    """Both charts, each with a panel for each period."""
    panels = {}
    for row in scores[scores["step"] == "daily"].itertuples():
        heading = (
            f"{_PERIOD_NAMES[row.period]} years, {row.years}: "
            f"NSE {row.nse:.2f}, KGE {row.kge:.2f}, PBIAS {row.pbias:+z.1f}%"
        )
        panels[heading] = flow[flow.index.year.isin(periods[row.period])]
    for name, figure in (
        ("hydrograph", _hydrograph(panels, unit)),
        ("flow_duration", _duration(panels, unit)),
    ):
        figure.suptitle(title, parse_math=False)
        figure.axes[0].legend(frameon=False, loc="upper right")
        with write_atomically(folder / f"{name}{suffix}.png") as scratch:
            figure.savefig(scratch, dpi=130)


def _hydrograph(panels: dict[str, pd.DataFrame], unit: str) -> Figure:
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    for axes, (heading, flow) in zip(figure.subplots(len(panels), sharey=True), panels.items(), strict=True):
        for name, colour in _COLOURS.items():
            axes.plot(flow.index, flow[name], color=colour, linewidth=0.7, alpha=0.85, label=name)
        axes.margins(x=0)
        _label(axes, heading, unit)
    figure.axes[0].set_ylim(bottom=0)
    return figure


def _duration(panels: dict[str, pd.DataFrame], unit: str) -> Figure:
    figure = Figure(figsize=(12, 4.8), layout="constrained")
    for axes, (heading, flow) in zip(
        figure.subplots(1, len(panels), sharey=True), panels.items(), strict=True
    ):
        pairs = flow.dropna()
        exceeded = 100 * np.arange(1, len(pairs) + 1) / (len(pairs) + 1)
        for name, colour in _COLOURS.items():
            axes.plot(exceeded, np.sort(pairs[name])[::-1], color=colour, label=name)
        axes.set(xlabel="Share of days on which the flow is exceeded [%]", xlim=(0, 100))
        axes.set_yscale("log", nonpositive="mask")
        axes.yaxis.set_major_formatter("{x:g}")
        _label(axes, heading, unit)
    # A simulated trickle would otherwise stretch the axis over many empty decades.
    shown, axes = pd.concat(panels.values()), figure.axes[0]
    least = shown["observed"][shown["observed"] > 0].min()
    axes.set_ylim(max(axes.get_ylim()[0], least / 10), 1.5 * shown.max(axis=None))
    return figure


def _label(axes: Axes, heading: str, unit: str) -> None:
    axes.set_title(heading, loc="left", fontsize="medium")
    axes.set_ylabel(f"Flow [{unit}]")
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)

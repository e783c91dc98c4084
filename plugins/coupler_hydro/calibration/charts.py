"""The hydrograph and flow-duration charts of a calibration."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coupler import write_atomically

_COLOURS = {"observed": "#222222", "simulated": "#D55E00"}
_PERIOD_NAMES = {"fit": "fitting", "check": "checking"}


def draw_hydrograph(flow: pd.DataFrame, periods: dict[str, range], title: str, unit: str, path: Path) -> None:
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    for axes, (period, years) in zip(figure.subplots(len(periods), sharey=True), periods.items(), strict=True):
        shown = flow[flow.index.year.isin(years)]
        for name, colour in _COLOURS.items():
            axes.plot(shown.index, shown[name], color=colour, linewidth=0.7, alpha=0.85, label=name)
        axes.margins(x=0)
        _label(axes, period, years, unit)
    figure.axes[0].set_ylim(bottom=0)
    _save(figure, title, path)


def draw_flow_duration(
    flow: pd.DataFrame, periods: dict[str, range], title: str, unit: str, path: Path
) -> None:
    figure = Figure(figsize=(10, 4.5), layout="constrained")
    panels = figure.subplots(1, len(periods), sharey=True)
    for axes, (period, years) in zip(panels, periods.items(), strict=True):
        shown = flow[flow.index.year.isin(years)].dropna()
        exceeded = 100 * np.arange(1, len(shown) + 1) / (len(shown) + 1)
        for name, colour in _COLOURS.items():
            axes.plot(exceeded, np.sort(shown[name])[::-1], color=colour, label=name)
        axes.set(xlabel="Share of days on which the flow is exceeded [%]", xlim=(0, 100))
        axes.set_yscale("log", nonpositive="mask")
        _label(axes, period, years, unit)
    # A simulated trickle would otherwise stretch the axis over many empty decades.
    least = flow["observed"][flow["observed"] > 0].min()
    panels[0].set_ylim(max(panels[0].get_ylim()[0], least / 10), 1.5 * flow[list(_COLOURS)].max().max())
    _save(figure, title, path)


def _label(axes: Axes, period: str, years: range, unit: str) -> None:
    axes.set_title(f"{_PERIOD_NAMES[period].capitalize()} years, {years[0]}-{years[-1]}", loc="left")
    axes.set_ylabel(f"Flow [{unit}]")
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _save(figure: Figure, title: str, path: Path) -> None:
    figure.suptitle(title, parse_math=False)
    figure.axes[0].legend(frameon=False, loc="upper right")
    with write_atomically(path) as scratch:
        figure.savefig(scratch, dpi=130)

"""What a report is made of, as plain data. Values are already in the unit that is shown."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from coupler.report.wording import heading
from coupler.study.shapes import Outlines


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """`values` has a column for each series. `low` and `high` are the ends of its bands or intervals."""

    name: str
    title: str
    unit: str
    values: pd.DataFrame
    caption: str = ""
    low: pd.DataFrame | None = None
    high: pd.DataFrame | None = None

    @property
    def subtitle(self) -> str:
        return "per cent" if self.unit == "%" else self.unit

    def columns(self) -> list[tuple[str, np.ndarray]]:
        found = [(str(self.values.index.name or "index"), self.values.index.to_numpy())]
        for end, frame in {"": self.values, ", low": self.low, ", high": self.high}.items():
            if frame is not None:
                names = [heading(f"{series}{end}", self.unit) for series in frame.columns.tolist()]
                found += zip(names, frame.to_numpy().T, strict=True)
        return found

    def table(self) -> pd.DataFrame:
        names, columns = zip(*self.columns(), strict=True)
        return pd.DataFrame(dict(enumerate(columns))).infer_objects().set_axis(list(names), axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines(Chart):
    """Series along a numeric index. Those in `levels` are references, drawn dashed and without points."""

    levels: tuple[str, ...] = ()
    # The series to draw in grey, such as the baseline.
    neutral: str | None = None
    logarithmic: bool = False
    from_zero: bool = True
    # Whether the series have an order, and so take shades instead of distinct colours.
    ordered: bool = False
    # Where along the index the scenario that is told of lies.
    marked: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Bars(Chart):
    """A row of bars for each label."""

    neutral: str | None = None
    # The row of the scenario that is told of.
    marked: int | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid(Chart):
    """A coloured cell for each label and series."""


@dataclass(frozen=True, eq=False)
class Atlas:
    """The shapes of one dimension's places, and what lies under and over them, as `study.shapes` gives it."""

    outlines: Outlines
    backdrop: Outlines = field(default_factory=dict)
    rivers: Sequence[dict[str, Any]] = ()
    dams: Sequence[dict[str, Any]] = ()
    gauges: Sequence[dict[str, Any]] = ()
    km_per_step: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Map(Chart):
    """One series, whose index holds the atlas's labels. A `harm` takes the colours of a loss."""

    atlas: Atlas
    harm: bool = False
    # Values that the scale of colours must reach, beside the map's own.
    reach: tuple[float, ...] = ()

    @property
    def ends(self) -> tuple[float, float]:
        values = np.append(self.values.to_numpy(float), [0, *self.reach])
        return float(values[np.isfinite(values)].min()), float(values[np.isfinite(values)].max())


@dataclass(frozen=True, eq=False, kw_only=True)
class Overview(Map):
    """A wide map that names what is on it, and shades nothing."""

    @property
    def subtitle(self) -> str:
        return ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagram(Chart):
    """A row for each link, with the columns from, to and feedback. `models` gives each one's plugin."""

    models: dict[str, str]


@dataclass(frozen=True, eq=False)
class Table:
    """A `folded` one is shown on request."""

    name: str
    title: str
    values: pd.DataFrame
    caption: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Finding:
    """A sentence or two of the answer, and perhaps the figure that sums them up."""

    text: str
    figure: str = ""
    meaning: str = ""
    # Whether its figure gives way to the others, if there are too many.
    minor: bool = False


# What a section yields. Text is a paragraph.
Part = str | Chart | Table | Finding
Parts = Iterable[Part]


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    paragraphs: list[str]
    charts: list[Chart]
    tables: list[Table]
    findings: list[Finding]

    @classmethod
    def of(cls, name: str, title: str, parts: Parts) -> Section:
        """Leaves out charts that have no number to show."""
        given = list(parts)
        return cls(
            name,
            title,
            [part for part in given if isinstance(part, str) and part],
            [part for part in given if isinstance(part, Chart) and _has_numbers(part)],
            [part for part in given if isinstance(part, Table) and len(part.values)],
            [part for part in given if isinstance(part, Finding)],
        )

    @property
    def exhibits(self) -> list[Chart | Table]:
        return [*self.charts, *self.tables]

    def __bool__(self) -> bool:
        return bool(self.paragraphs or self.charts or self.tables)


def _has_numbers(chart: Chart) -> bool:
    return isinstance(chart, Diagram | Overview) or bool(np.isfinite(chart.values.to_numpy(float)).any())

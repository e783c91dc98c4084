"""A report's sections, as plugins offer them through the hook `coupler_sections`."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Self

import pandas as pd
import xarray as xr

from coupler.errors import InputError, suggest
from coupler.registry import import_object, registry
from coupler.report import variables
from coupler.report.parts import Chart, Finding, Part, Parts, Section, Table
from coupler.report.view import View


@dataclass(frozen=True)
class ReportSection:
    """`write` takes a `Report`, and yields paragraphs and what the report's methods make.

    Sections are sorted by `order`, and one that yields nothing is left out.
    """

    title: str
    write: Callable[[Report], Parts]
    _: KW_ONLY
    order: int = 50


class Report(View):
    """What a section is written from: `results`, `has`, `focus`, and the makers of its parts."""

    def __init__(self, results: xr.Dataset) -> None:
        super().__init__(results)
        # The variables that some section has drawn whole.
        self.charted: set[str] = set()
        self._offered = _offered()
        self._written: dict[str, Section] = {}
        # The sections that never asked for the focus, and so hold for every scenario.
        self._general: dict[str, Section] = {}

    def telling_of(self, scenario: str) -> Self:
        other = super().telling_of(scenario)
        other._written = dict(self._general)
        return other

    @property
    def results(self) -> xr.Dataset:
        return self.data

    def chart(self, values: str | xr.DataArray, title: str = "") -> Chart:
        """A variable of the results, or an array made from them, in the form that suits the study."""
        if isinstance(values, str):
            if values not in self.data:
                raise InputError(f"the results have no '{values}'. {suggest(values, self.data.data_vars)}")
            self.charted.add(values)
            values = self[values]
            name = f"variable_{values.name}"
        else:
            # Its owner may yet change it in place.
            name, values = title or f"derived_{values.name}", values.copy()
        return variables.fullest_chart(self, name, values, title or variables.title_of(self, values))

    def table(self, title: str, values: pd.DataFrame, caption: str = "") -> Table:
        return Table(title, title, values.reset_index(drop=values.index.name is None), caption)

    def finding(self, text: str) -> Finding:
        """A sentence for the answer that the report opens with."""
        return Finding(text)

    def section(self, name: str) -> Section:
        """Any section by its name, written once."""
        if name not in self._written:
            asked = self.asked
            self._written[name] = Section.of(name, self._offered[name].title, self._parts(name))
            if self.asked == asked:
                self._general[name] = self._written[name]
        return self._written[name]

    def _parts(self, name: str) -> list[Part]:
        """One section's fault must not cost the others."""
        try:
            parts = list(self._offered[name].write(self) or ())
            for part in parts:
                if not isinstance(part, Part):
                    raise TypeError(f"it yields a {type(part).__name__}, not text, a chart or a table")
        except Exception as error:
            cause = f"could not be written ({type(error).__name__}: {error})"
            message = f"The results are saved, but the report's section '{name}' {cause}."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return [f"This section {cause}."]
        return parts

    @property
    def sections(self) -> list[Section]:
        """All of them in order, the empty ones too."""
        return [self.section(name) for name in sorted(self._offered, key=lambda n: self._offered[n].order)]


def _loaded(name: str, reference: object) -> ReportSection:
    try:
        section = import_object(reference, f"the section '{name}'")
        if isinstance(section, ReportSection):
            return section
        raise InputError(f"the section '{name}' is not a coupler.ReportSection.")
    except InputError as error:
        problem = error

    def fail(report: Report) -> Parts:
        raise problem

    return ReportSection(name, fail)


def _offered() -> dict[str, ReportSection]:
    """Where several plugins use one name, the first keeps it, and the built-in one comes first."""
    found = {}
    for name, offers in registry().offers["section"].items():
        for turn, plugin in enumerate(sorted(offers, key=lambda plugin: not plugin.startswith("coupler"))):
            found[f"{plugin}_{name}" if turn else name] = _loaded(name, offers[plugin])
    return found

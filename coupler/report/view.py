"""A dataset as a report reads it: its study, its baseline, and the scenario to tell of."""

from __future__ import annotations

import copy
import json
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coupler.errors import InputError
from coupler.report import wording
from coupler.report.memory import Viewpoint, remembered
from coupler.results.store import check_format, without_details
from coupler.results.summary import RUN_DIMS
from coupler.roles.headlines import FOCUS, PLACES
from coupler.study.schema import BASELINE

# A change below this share of the baseline is the solvers' noise.
_NOISE = 1e-9
# A dimension whose labels are already as they should be shown.
SERIES = "series"
BAND = (0.05, 0.95)


def own_dims(values: xr.DataArray) -> list[str]:
    return [str(dim) for dim in values.dims if dim not in RUN_DIMS]


def unit_of(values: xr.DataArray) -> str:
    return str(values.attrs.get("units", "1"))


@remembered
def in_unit(values: xr.DataArray, unit: str, numbers: ArrayLike | None = None) -> xr.DataArray:
    """With this unit as its only attribute, and perhaps with other numbers."""
    other = values.copy(deep=False, data=numbers)
    other.attrs, other.name = {"units": unit}, None
    return other


@remembered
def total(values: xr.DataArray, *keep: str) -> xr.DataArray:
    """Added up over all its own dimensions but `keep`. What did not finish stays NaN."""
    dims = [dim for dim in own_dims(values) if dim not in keep]
    return in_unit(values.sum(dims, skipna=False), unit_of(values))


@remembered
def grouped(values: xr.DataArray, coordinate: str) -> xr.DataArray:
    """Totals for each label of a coordinate, which becomes their dimension."""
    (dim,) = values[coordinate].dims
    labels, members = np.unique(values[coordinate].values.astype(str), return_inverse=True)
    along = total(values, str(dim)).transpose(..., dim)
    sums = np.stack([along.values[..., members == group].sum(-1) for group in range(len(labels))], -1)
    kept = {other: along[other].values for other in along.dims[:-1]}
    return xr.DataArray(sums, kept | {coordinate: labels}, (*kept, coordinate), attrs=along.attrs)


@remembered
def baseline(values: xr.DataArray) -> xr.DataArray:
    return values.isel(scenario=0, drop=True)


def _against_baseline(values: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """The change and the baseline. On bare arrays, which are many times faster at these sizes."""
    numbers = np.asarray(values.values, dtype=float)
    base = numbers.take([0], axis=values.dims.index("scenario"))
    difference = numbers - base
    return np.where(abs(difference) <= _NOISE * abs(base), 0.0, difference), base


@remembered
def change(values: xr.DataArray) -> xr.DataArray:
    """Against the baseline of the same year, design and member."""
    return in_unit(values, unit_of(values), _against_baseline(values)[0])


@remembered
def percent_change(values: xr.DataArray) -> xr.DataArray:
    """NaN unless the baseline is above zero, since the sign would mislead."""
    difference, base = _against_baseline(values)
    return in_unit(values, "%", 100 * difference / np.where(base > 0, base, np.nan))


@remembered
def ratio(above: xr.DataArray, below: xr.DataArray, unit: str) -> xr.DataArray:
    return in_unit(above / below.where(below > 0), unit)


@remembered
def moves(values: xr.DataArray) -> bool:
    """Whether any scenario differs from the baseline."""
    return wording.largest(change(values)) > 0


@remembered
def quantile(values: xr.DataArray, share: float) -> xr.DataArray:
    """Over the members that finished; the values themselves if there are no members."""
    if "member" not in values.dims:
        return values
    axis, numbers = values.dims.index("member"), np.asarray(values.values, dtype=float)
    none = np.isnan(numbers).all(axis=axis, keepdims=True)
    found = np.nanquantile(np.where(none, 0.0, numbers), share, axis=axis)
    return in_unit(
        values.isel(member=0, drop=True), unit_of(values), np.where(none.squeeze(axis), np.nan, found)
    )


def median(values: xr.DataArray) -> xr.DataArray:
    return quantile(values, 0.5)


class View(Viewpoint):
    """Of several designs, `data` holds the last, which is the fullest, and `whole` all of them."""

    def __init__(self, results: xr.Dataset) -> None:
        is_whole = {"scenario", "year"} <= results.sizes.keys() and "converged" in results
        if not (is_whole and "study" in results.attrs and results["scenario"].values[0] == BASELINE):
            raise InputError(
                "these are not whole results. Keep their attributes, the variable converged, the dimensions "
                "scenario and year, and the baseline as the first scenario."
            )
        check_format(results, "the results")
        self.whole = results = without_details(results)
        self.data = results.isel(design=-1) if "design" in results.dims else results
        self.study: dict[str, Any] = self.recorded("study", {})
        self.coupling: dict[str, Any] = self.study["coupling"]
        self.design = str(self.data["design"].item() if "design" in self.data else self.coupling["design"])
        self.scenarios = [str(name) for name in results["scenario"].values]
        self.over_years = results.sizes["year"] > 1
        self.is_ensemble = "member" in results.dims
        converged = self.data["converged"].astype(bool)
        self.finished = converged.any("member") if self.is_ensemble else converged
        self.year = self._latest_year()
        self.maps: dict[str, Any] = self.recorded("maps", {})
        self._links = self.recorded("links", [])
        self._dims = {
            name: set(values.dims)
            for name, values in self.data.variables.items()
            if name not in self.data.coords
        }
        self._focus = self._default_focus()

    @property
    def focus(self) -> str | None:
        """The scenario that the report tells of."""
        self.asked += 1
        return self._focus

    def telling_of(self, scenario: str) -> Self:
        other = copy.copy(self)
        other._focus = scenario
        return other

    def recorded(self, name: str, default: Any) -> Any:
        return json.loads(self.whole.attrs[name]) if name in self.whole.attrs else default

    @remembered
    def __getitem__(self, name: str) -> xr.DataArray:
        return self.data[name]

    def has(self, name: str, *dims: str) -> bool:
        """Whether there are results of this name by scenario, over at least these dimensions."""
        return {"scenario", "year", *dims} <= self._dims.get(name, set())

    @property
    def has_loops(self) -> bool:
        if "residual_history" in self.data:
            return bool(self["residual_history"].notnull().any())
        return any(link["feedback"] for link in self._links)

    def _latest_year(self) -> int:
        """The last year in which a scenario can be set against the baseline, or else that has any result."""
        finished = self.finished.transpose("scenario", "year").values
        for years in (finished[0] & finished[1:].any(axis=0), finished.any(axis=0)):
            if years.any():
                return int(self.data["year"].values[years][-1])
        return int(self.data["year"].values[-1])

    @cached_property
    def swept(self) -> np.ndarray:
        """Each scenario's value in a sweep of one input, or NaN."""
        return self.data["swept"].values if "swept" in self.data else np.full(len(self.scenarios), np.nan)

    @cached_property
    def is_sweep(self) -> bool:
        """Whether the scenarios lie along one axis, so that lines can join them."""
        return bool(np.isfinite(self.swept[1:]).all() and np.isfinite(self.swept).sum() > 2)

    @cached_property
    def swept_input(self) -> tuple[str, str]:
        """What is swept, in words, and its unit."""
        ((reference, sweep),) = self.study["sweep"].items()
        name = reference.partition(".")[2].replace("_", " ")
        forms = {"value": "{}", "times": "factor on {}", "plus": "addition to {}"}
        return forms[sweep.get("as", "value")].format(name), wording.unit_text(unit_of(self.data["swept"]))

    @cached_property
    def swept_labels(self) -> dict[str, str]:
        """For each scenario of the sweep but the baseline, its value with the unit."""
        points = list(zip(self.scenarios, self.swept, wording.exact_numbers(self.swept), strict=True))[1:]
        return {
            name: wording.with_unit(text, self.swept_input[1])
            for name, value, text in points
            if np.isfinite(value)
        }

    @cached_property
    def scenario_labels(self) -> dict[str, str]:
        labels = {name: wording.label(name) for name in self.scenarios}
        for name, point in self.swept_labels.items():
            labels[name] = f"{wording.sentence_case(self.swept_input[0])} {point}"
        return labels if len(set(labels.values())) == len(labels) else {name: name for name in labels}

    def labels(self, values: xr.DataArray, dim: str, *, briefly: bool = False) -> list[str]:
        return self._labels(tuple(map(str, values.get_index(dim).tolist())), dim, briefly=briefly)

    @remembered
    def _labels(self, given: tuple[str, ...], dim: str, *, briefly: bool) -> list[str]:
        names = list(given)
        if dim == "scenario" and briefly and self.is_sweep:
            return [self.swept_labels.get(name, self.scenario_labels[name]) for name in names]
        if dim == "scenario":
            return [self.scenario_labels[name] for name in names]
        if dim == SERIES:
            return names
        shown = [(wording.place if dim in PLACES else wording.label)(name) for name in names]
        return shown if len(set(shown)) == len(shown) else names

    @cached_property
    def comparable(self) -> list[str]:
        """The scenarios that finished in `year`, as did the baseline."""
        finished = self.finished.sel(year=self.year).values
        return [
            name for name, done in zip(self.scenarios[1:], finished[1:] & finished[0], strict=True) if done
        ]

    def _default_focus(self) -> str | None:
        """The study's choice, or else the scenario that moves a leading result most."""
        if (asked := self.study.get("report", {}).get("focus")) in self.comparable:
            return str(asked)
        for name in FOCUS:
            if self.comparable and self.has(name):
                moved = abs(median(change(total(self[name])))).sel(scenario=self.comparable).sum("year")
                if wording.largest(moved):
                    # Of scenarios that tie, a sweep's last is the one that a reader expects.
                    return self.comparable[np.flatnonzero(moved >= 0.999999 * moved.max())[-1]]
        return self.comparable[-1] if self.comparable else None

    def named(self, scenario: str) -> str:
        """A scenario's label, fit to start a sentence."""
        label = self.scenario_labels[scenario]
        return label if scenario == BASELINE or scenario in self.swept_labels else f"Scenario “{label}”"

    def inputs_changed(self, scenario: str | None = None) -> set[str]:
        """What this scenario sets, or else any scenario, as model.input."""
        named, swept = self.study.get("scenarios", {}), self.study.get("sweep", {})
        settings = [swept, *named.values()] if scenario is None else [named.get(scenario, swept)]
        return {reference for inputs in settings for reference in inputs}

    def models_changed(self, scenario: str | None = None) -> set[str]:
        return {reference.partition(".")[0] for reference in self.inputs_changed(scenario)}

    @remembered
    def by_choice(self, coordinate: str, values: xr.DataArray) -> dict[str, xr.DataArray]:
        """The members with each choice of a model or climate; nothing unless there are several."""
        choices = list(dict.fromkeys(self[coordinate].values)) if coordinate in self.data.coords else []
        split = {str(choice): values.isel(member=self[coordinate].values == choice) for choice in choices}
        return split if len(split) > 1 else {}

    def links_between(self, source: str, target: str) -> list[str]:
        return [link["name"] for link in self._links if (link["from"], link["to"]) == (source, target)]

    def caption(self, when: str) -> str:
        members = "; the median of the members" if self.is_ensemble else ""
        return f"{self.named(self.focus or BASELINE)}{when}, against the baseline{members}."

    @property
    def focus_caption(self) -> str:
        return self.caption(self.in_year)

    @property
    def in_year(self) -> str:
        return f" in {wording.year(self.year)}" if self.over_years else ""

    @property
    def period(self) -> str:
        """The years of `mean_year`."""
        first = self.data["year"].values[0]
        return f" from {wording.year(first)} to {self.year}" if self.over_years else ""

    @remembered
    def mean_year(self, values: xr.DataArray) -> xr.DataArray:
        """The mean of the years up to `year`, in its place: one year's result depends on its weather."""
        if not self.over_years:
            return values
        mean = values.sel(year=slice(None, self.year)).mean("year", skipna=False)
        return in_unit(mean.expand_dims(year=[self.year]), unit_of(values))

    def at_focus(self, values: xr.DataArray) -> xr.DataArray:
        return _of_scenario(self._by_scenario(values), self.focus or BASELINE)

    def level(self, values: xr.DataArray) -> float:
        """As `at_focus`, of one number for each scenario and year, but many times faster."""
        return self._levels(values)[self.focus or BASELINE]

    @remembered
    def _by_scenario(self, values: xr.DataArray) -> xr.DataArray:
        return median(values.isel(year=values.get_index("year").get_loc(self.year), drop=True))

    @remembered
    def _levels(self, values: xr.DataArray) -> dict[str, float]:
        numbers = self._by_scenario(values).values.astype(float).reshape(values.sizes["scenario"])
        return dict(zip(values.get_index("scenario"), numbers.tolist(), strict=True))


@remembered
def _of_scenario(values: xr.DataArray, scenario: str) -> xr.DataArray:
    return values.isel(scenario=values.get_index("scenario").get_loc(scenario), drop=True)

"""What a report opens with: water saved, at what cost, to whom, and whether it converged."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from coupler.report import wording
from coupler.report.charting import dimension_label
from coupler.report.measures import Totals, measures, of_home
from coupler.report.parts import Finding
from coupler.report.topics import ensemble
from coupler.report.topics.economy import blind_spot
from coupler.report.topics.farms import grouping
from coupler.report.topics.quality import has_loops
from coupler.report.topics.variables import shown, single_number, title_of
from coupler.report.view import BAND, View, change, grouped, percent_change, quantile, total, unit_of
from coupler.report.wording import amount, percent

# Smaller changes are not worth a sentence.
_LEAST_PERCENT = 1e-4
_MOST_SENTENCES = 3


class _Effect:
    """How one measure differs from the baseline in the scenario that the report tells of."""

    def __init__(self, view: View, values: xr.DataArray) -> None:
        self.view, self.values, self.unit = view, values, unit_of(values)
        self.change = float(view.at_focus(change(values)))
        self.percent = float(view.at_focus(percent_change(values)))
        self.matters = abs(self.change) > 0 and not abs(self.percent) < _LEAST_PERCENT

    def __str__(self) -> str:
        if not self.matters:
            return "does not change"
        share = f" ({percent(abs(self.percent))})" if np.isfinite(self.percent) else ""
        return f"{'falls' if self.change < 0 else 'rises'} by {self.size}{share}"

    @property
    def size(self) -> str:
        return amount(abs(self.change), self.unit)

    @property
    def band(self) -> str:
        if not (self.view.is_ensemble and self.matters and np.isfinite(self.percent)):
            return ""
        changes = percent_change(self.values).sel(scenario=self.view.focus, year=self.view.year)
        low, high = (percent(float(quantile(changes, share)), signed=True) for share in BAND)
        return f" The middle 90% of members lie between {low} and {high}."

    def finding(self, text: str, fall: str, rise: str) -> Finding:
        if not self.matters:
            return Finding(text)
        share = f" ({percent(self.percent, signed=True)})" if np.isfinite(self.percent) else ""
        return Finding(text, self.size, (fall if self.change < 0 else rise) + share)


def _water(view: View, totals: Totals) -> Finding:
    use = _Effect(view, totals["water_use"])
    text = f"Water withdrawn for irrigation {use}{' a year' if use.matters and not view.over_years else ''}.{use.band}"
    if view.over_years and use.change < 0:
        saved = -quantile(change(use.values), 0.5).sel(scenario=view.focus)
        if (peak := int(saved.idxmax())) != view.year and saved.max() > -1.01 * use.change:
            text += f" The saving is greatest in {peak}, at {amount(float(saved.max()), use.unit)}."
    if "evapotranspiration" in totals and (used := _Effect(view, totals["evapotranspiration"])).matters:
        text += f" The basin's evapotranspiration, which is the water really used up, {'falls' if used.change < 0 else 'rises'} by {used.size}"
        share = used.change / use.change if use.matters else np.nan
        only_farms_change = not any(key.startswith("hydro.") for key in _inputs_set(view))
        text += f": {percent(100 * share)} of that." if 0 < share <= 1 and only_farms_change else "."
    return use.finding(text, "less water withdrawn", "more water withdrawn")


def _inputs_set(view: View) -> list[str]:
    return list(view.study.get("scenarios", {}).get(view.focus) or view.study.get("sweep", {}))


def _profit(view: View, totals: Totals) -> Iterator[Finding]:
    profit = _Effect(view, totals["profit"])
    text = f"Farm profit {profit}.{profit.band}"
    public = {
        "charge_revenue": "Revenue from water charges, which farmers pay out of profit, {}.",
        "buyback_payment": "The sum paid to farmers for water bought back, which that figure leaves out, {}.",
        "subsidy_cost": "The public cost of modernising irrigation {}.",
    }
    for name, sentence in public.items():
        if name in totals and (effect := _Effect(view, totals[name])).matters:
            text += " " + sentence.format(effect)
    yield profit.finding(text, "less farm profit", "more farm profit")
    if "profit_lost_per_m3" in totals and (cost := float(view.at_focus(totals["profit_lost_per_m3"]))) > 0:
        yield Finding(
            "", amount(cost, unit_of(totals["profit_lost_per_m3"])), "profit lost for each m³ saved"
        )


def _burden(view: View) -> Iterator[Finding]:
    if not view.has("profit", "agent") or view.data.sizes["agent"] < 2:
        return
    changes = view.at_focus(change(view["profit"])).values
    counts = (changes < 0).sum(), (changes > 0).sum()
    if not counts[0]:
        return
    gain = f" and rises for {counts[1]:,}" if counts[1] else ""
    text = f"Profit falls for {counts[0]:,} of the {len(changes):,} agents (farms or groups of farms){gain}."
    if len(changes) >= 20:
        losses = np.sort(np.minimum(changes, 0))
        share = 100 * losses[: len(losses) // 10].sum() / losses.sum()
        text += f" The {len(losses) // 10:,} that lose most bear {percent(share)} of the losses."
    if group := grouping(view):
        shares = view.at_focus(percent_change(grouped(view["profit"], group)))
        if shares.min() < 0:
            worst = view.labels(shares, group)[int(np.nanargmin(shares.values))]
            text += (
                f" The {dimension_label(group).lower()} hit hardest is {worst}, which loses "
                f"{percent(-float(shares.min()))} of its profit."
            )
    yield Finding(text)


def _economy(view: View, totals: Totals) -> Iterator[Finding]:
    home = of_home(view.data)
    subjects = {"gdp": f"Real GDP{home}", "sector_output": f"Total output{home}"}
    effects = {name: _Effect(view, totals[name]) for name in subjects if name in totals}
    if not effects:
        return
    text = " ".join(f"{subjects[name]} {effect}.{effect.band}" for name, effect in effects.items())
    if "water_use" not in totals and view.has("sector_output", "sector"):
        shares = view.at_focus(percent_change(total(view["sector_output"], "sector")))
        if shares.min() < -_LEAST_PERCENT:
            worst = view.labels(shares, "sector")[int(np.nanargmin(shares.values))]
            text += f" No sector loses more than {worst}, at {percent(-float(shares.min()))} of its output."
    text = f"{text} {blind_spot(view, totals)}".strip()
    name, effect = next(iter(effects.items()))
    what = "GDP" if name == "gdp" else "output"
    yield effect.finding(text, f"less {what}", f"more {what}")


def _river(view: View) -> Iterator[Finding]:
    if view.has("streamflow", "subbasin") and (flows := view["streamflow"]).isel(scenario=0).notnull().any():
        largest = flows.isel(scenario=0).sel(year=view.year).mean([*({"member"} & set(flows.dims))])
        outlet = int(np.argmax(largest.fillna(0).values))
        effect = _Effect(view, flows.isel(subbasin=outlet))
        text = f"Mean flow at the outlet of {view.labels(flows, 'subbasin')[outlet]}, the largest, {effect}."
        yield effect.finding(text + effect.band, "less river flow", "more river flow")


def _designs(view: View) -> Iterator[Finding]:
    if "design" in view.whole.dims and "water_use" in (totals := measures(view.whole)):
        shares = view.at_focus(percent_change(totals["water_use"]))
        each = [
            f"{percent(share, signed=True)} ({design})"
            for design, share in zip(shares["design"].values, shares.values, strict=True)
            if np.isfinite(share)
        ]
        yield Finding(f"By coupling design, withdrawals change by {wording.joined(each)}.")


def _plain_values(view: View, totals: Totals) -> Iterator[Finding]:
    """For a study with nothing to compare, or with models of which the report knows nothing."""
    known = {"Water withdrawn for irrigation": totals.get("water_use"), "Farm profit": totals.get("profit")}
    others = {title_of(view[name]): single_number(view[name]) for name in shown(view, everything=True)}
    singles = {title: values for title, values in (known | others).items() if values is not None}
    for title, values in list(singles.items())[:_MOST_SENTENCES]:
        if np.isfinite(level := float(view.at_focus(values))):
            figure = amount(level, unit_of(values))
            versus = f": it {_Effect(view, values)}" if view.focus else ""
            yield Finding(f"{title} is {figure}{versus}.", figure, title)


def headline(view: View) -> str:
    """Which scenario the findings tell of."""
    if view.focus is None:
        return f"The baseline{view.in_year}" if view.finished.isel(scenario=0).any() else ""
    return f"{view.scenario_labels[view.focus]}{view.in_year}, against the baseline"


def findings(view: View) -> list[Finding]:
    totals, found = measures(view.data), []
    if view.focus is not None:
        found += [_water(view, totals)] if "water_use" in totals else []
        found += _profit(view, totals) if "profit" in totals else ()
        found += [*_burden(view), *_economy(view, totals), *_river(view), *_designs(view)]
    return [*(found or _plain_values(view, totals)), *ensemble.findings(view)]


def status(view: View) -> tuple[bool, str]:
    """Whether all went well, and what to say of it."""
    converged = view.whole["converged"].astype(bool)
    noun = "member" if view.is_ensemble else "scenario"
    whole = converged.all([dim for dim in converged.dims if dim != noun]).values
    everyone = f"All {wording.count(len(whole), noun)}" if len(whole) > 1 else f"The {noun}"
    if not whole.all():
        return False, _shortfall(view, converged, noun, whole)
    myopic = (
        "For the myopic design that means only that each year finished: it makes one pass a year, and seeks "
        "no equilibrium."
    )
    if "design" in view.whole.dims:
        return (
            True,
            f"{everyone} finished in every design, and the static and dynamic ones converged. {myopic}",
        )
    if not has_loops(view):
        return (
            True,
            f"{everyone} finished. Nothing feeds back between models, so there was nothing to converge.",
        )
    if view.design == "myopic":
        return True, f"{everyone} finished. {myopic}"
    return True, f"{everyone} converged to an equilibrium{' in every year' if view.over_years else ''}."


def _shortfall(view: View, converged: xr.DataArray, noun: str, whole: np.ndarray) -> str:
    text = f"{(~whole).sum():,} of {wording.count(len(whole), noun)} failed or did not converge"
    if view.is_ensemble:
        return f"{text} in some scenario. What they did not finish is left out, which may bias the figures."
    names = []
    for scenario in np.array(view.scenarios)[~whole]:
        failed = ~converged.sel(scenario=scenario)
        details = (
            [f"from {int(failed['year'][failed.any([*({'design'} & set(failed.dims))])][0])}"]
            if view.over_years
            else []
        )
        details += (
            [str(each) for each in failed["design"][failed.any("year")].values]
            if "design" in failed.dims
            else []
        )
        names.append(view.scenario_labels[scenario] + (f" ({', '.join(details)})" if details else ""))
    unusable = (
        "" if view.finished.isel(scenario=0).any() else " Without the baseline, no effect can be given."
    )
    return (
        f"{text}: {wording.joined(names)}. They are left blank; the causes are under Convergence.{unusable}"
    )

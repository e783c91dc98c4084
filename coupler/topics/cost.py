"""What a scenario costs society and whom, whether it is worth that, and what it does to jobs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from coupler.report import wording
from coupler.report.charting import by_label, by_scenario, ranked, side_by_side
from coupler.report.effects import Effect
from coupler.report.memory import remembered
from coupler.report.parts import Finding, Parts
from coupler.report.sections import ReportSection
from coupler.report.view import BAND, View, change, in_unit, median, moves, quantile, ratio, total, unit_of
from coupler.report.wording import amount
from coupler.topics.economy import by_economy, has_several_economies, keeps_books
from coupler.topics.totals import at_home, is_farm_policy, of_home, totals_of, use_of_water

_BEARERS = {
    "cost_to_farmers": ("Farmers", "lose", "gain"),
    "cost_to_purse": ("The public purse", "loses", "gains"),
    "cost_to_others": ("Everyone else", "loses", "gains"),
}
# Below this share of the farms' sales, a cost is within the threshold of convergence.
_NOISE = 1e-6
_LEAST_JOBS = 0.5
_OTHERS = (
    "Farmers' cost is measured in the farm model's own objective. The purse holds charges, less buyback and "
    "subsidies, before any lump sum or tax cut returns them."
)
_GENERAL = (
    "The cost to society is the loss of welfare, as equivalent variation, in all regions. Everyone else "
    "bears the changes in prices, wages and other taxes."
)
_PARTIAL = (
    "That counts the farms, the public purse and the buyers of crops. It takes whatever the farms stop "
    "using to find other work at the same pay."
)


def has_cost(view: View) -> bool:
    return view.has("social_cost") and bool(np.isfinite(view.level(view["social_cost"])))


def has_any_cost(view: View) -> bool:
    """Of whichever scenario."""
    return view.has("social_cost") and bool(np.isfinite(view["social_cost"].values).any())


def saving_words(view: View) -> str:
    return "no longer consumed" if view.has("consumption_saved") else "no longer withdrawn"


@remembered
def _least(view: View) -> float:
    sales = totals_of(view).get("crop_output")
    return 0.0 if sales is None else _NOISE * wording.largest(sales)


@remembered
def _denoised(view: View, name: str) -> xr.DataArray:
    values = view[name]
    return in_unit(values.where(~(abs(values) <= _least(view)), 0.0), unit_of(values))


def _band(view: View, values: xr.DataArray) -> str:
    if not view.is_ensemble:
        return ""
    ends = (view.level(quantile(values, share)) for share in BAND)
    low, high = (amount(end, unit_of(values)) for end in ends)
    return f" In the middle 90% of members it is {low} to {high}." if low != high else ""


def _split(view: View) -> str:
    told = []
    for name, (who, loses, gains) in _BEARERS.items():
        if view.has(name) and (cost := view.level(_denoised(view, name))):
            told.append(
                f"{who.lower()} {loses if cost > 0 else gains} {amount(abs(cost), unit_of(view[name]))}"
            )
    return f" {wording.sentence_case(wording.joined(told))}." if told else ""


def _scope(view: View) -> str:
    if not has_several_economies(view):
        return "" if keeps_books(view) else f" {_PARTIAL}"
    each = [
        f"{amount(view.level(part), unit_of(part))} with {model}"
        for model, part in by_economy(view, _denoised(view, "social_cost")).items()
    ]
    return (
        f" By economy, the cost is {wording.joined(each)}. Only cge under the protocol accounts adds the "
        "effects on other markets and taxes."
    )


def _cost(view: View) -> Iterator[Finding]:
    costs, when = _denoised(view, "social_cost"), view.in_year or " a year"
    cost, unit = view.level(costs), unit_of(costs)
    size, word = amount(abs(cost), unit), "cost" if cost > 0 else "gain"
    text = (
        f"The {word} to society is {size}{when}." if cost else "Society as a whole neither gains nor loses."
    )
    text += _band(view, in_unit(-costs, unit) if cost < 0 else costs) + _split(view) + _scope(view)
    yield Finding(text, size, f"{word} to society{when}") if cost else Finding(text)
    if not (cost > 0 and view.has("social_cost_per_m3") and is_farm_policy(view)):
        return
    each = view["social_cost_per_m3"]
    if np.isfinite(per_m3 := view.level(each)):
        figure = amount(per_m3, unit_of(each))
        text = f"That is {amount(per_m3, unit)} for each m³ {saving_words(view)}"
        if view.has("consumption_saved"):
            text += f", measured as {use_of_water(view)}.{_band(view, each)}{_per_withdrawal(view)}"
        else:
            text += (
                f".{_band(view, each)} The study has no river, so it cannot tell how much of that water "
                "would have flowed back."
            )
        yield Finding(text, figure, f"cost for each m³ {saving_words(view)}")


def _per_withdrawal(view: View) -> str:
    """The figure to set beside a charge, which is levied on withdrawals."""
    if not view.has("water_saved"):
        return ""
    each = view.level(ratio(view["social_cost"], view["water_saved"], ""))
    unit = unit_of(view["social_cost"])
    return f" For each m³ no longer withdrawn, it is {amount(each, unit)}." if each > 0 else ""


@remembered
def _best(view: View) -> str:
    """Of the scenarios that were run, by their mean over the years."""
    benefits = median(view.mean_year(view["net_benefit"]).sel(year=view.year)).values
    if np.isfinite(benefits).sum() < 2:
        return ""
    best = int(np.nanargmax(benefits))
    what = view.swept_input[0] if view.is_sweep else "scenario"
    if not benefits[best] > _least(view):
        return f" No {what} that was tried does better than the baseline."
    name = view.scenarios[best]
    label = view.swept_labels[name] if view.is_sweep else f"“{view.scenario_labels[name]}”"
    gain = amount(float(benefits[best]), unit_of(view["net_benefit"]))
    text = f" The best {what} of those tried is {label}, with a net benefit of {gain} a year{view.period}."
    is_last = view.is_sweep and view.swept[best] == np.nanmax(view.swept)
    return text + (" It is also the highest, so a higher one may do better still." if is_last else "")


def _worth(view: View) -> str:
    given = view.study["appraisal"]["water_value"]
    bare = f"{given} {view.study['currency']}/m3"
    return wording.with_powers(given if isinstance(given, str) and "/" in given else bare)


def _benefit(view: View) -> Iterator[Finding]:
    if not view.has("net_benefit"):
        return
    benefits = _denoised(view, "net_benefit")
    text = f"The study puts water {saving_words(view)} at {_worth(view)}."
    if not np.isfinite(benefit := view.level(benefits)):
        yield Finding(
            f"{text} This scenario changes the river itself, so it has no net benefit.{_best(view)}"
        )
        return
    size = amount(benefit, unit_of(benefits))
    text += f" The net benefit is then {size}.{_band(view, benefits)}{_best(view)}"
    yield Finding(text, size, "net benefit")


def _jobs(count: float) -> str:
    return amount(abs(count), "1") if abs(count) < 10 else amount(round(abs(count)), "1").removesuffix(".0")


@remembered
def _jobs_by_sector(view: View) -> xr.DataArray | None:
    """Outside the crop sectors, of which the farms' own hours tell better."""
    if not view.has("sector_employment", "sector"):
        return None
    jobs = change(total(at_home(view.data, "sector_employment"), "sector"))
    if "category" in view.data.coords and view.has("farm_jobs_lost"):
        return jobs.sel(sector=~jobs["sector"].isin(view["category"].values))
    return jobs


@remembered
def _shed(jobs: xr.DataArray) -> xr.DataArray:
    return jobs.clip(max=0).sum("sector", skipna=False)


def _economy_jobs(view: View) -> str:
    if not keeps_books(view) or has_several_economies(view):
        return ""
    text, home = "", of_home(view.data).replace(" of ", " in ", 1)
    if (by_sector := _jobs_by_sector(view)) is not None:
        lost = view.level(_shed(by_sector))
        which = "Other sectors" if view.has("farm_jobs_lost") else "Sectors"
        text += f" {which} that shrink{home} shed {_jobs(lost)} jobs." if lost < -_LEAST_JOBS else ""
    if view.study["models"].get("macro", {}).get("plugin") == "io":
        return text and f"{text} io keeps jobs in proportion to output, and re-employs nobody."
    settings = {*view.study["inputs"], *view.inputs_changed(view.focus)}
    if not any(name.endswith((".labour_supply_elasticity", ".labour_ratio")) for name in settings):
        return (
            f"{text} The economy is assumed to employ all its labour, so these jobs move to other sectors. "
            "It cannot say how many people would be out of work, or for how long."
        )
    if view.has("employment"):
        net = view.level(change(total(at_home(view.data, "employment"))))
        verb = f"{'rises' if net > 0 else 'falls'} by {_jobs(net)}"
        text += f" Employment{home} {verb if abs(net) > _LEAST_JOBS else 'does not change'}."
    return f"{text} The economy has no unemployment: whoever wants work at the going wage finds it."


def _work(view: View) -> Iterator[Finding]:
    lost = view.level(view["farm_jobs_lost"]) if view.has("farm_jobs_lost") else 0.0
    others = _economy_jobs(view)
    if abs(lost) > _LEAST_JOBS:
        text = f"The farms {'lose' if lost > 0 else 'gain'} {_jobs(lost)} full-time jobs"
        text += ", the farmers' own work included."
        yield Finding(
            text + others,
            _jobs(lost),
            f"{'fewer' if lost > 0 else 'more'} full-time jobs on farms",
            minor=True,
        )
    elif others and (" shed " in others or " Employment" in others):
        yield Finding(others.strip())


def _shows_welfare(view: View) -> bool:
    """An economy that sees the farms only through their land has no idea of their welfare."""
    sees_all = keeps_books(view) or view.models_changed(view.focus) == {"macro"}
    return view.has("equivalent_variation", "region") and (
        sees_all or not view.links_between("micro", "macro")
    )


def _welfare(view: View) -> Iterator[Finding]:
    if not _shows_welfare(view):
        return
    gains = view.at_focus(view["equivalent_variation"])
    if not wording.largest(gains) > 1:
        return
    unit, world = unit_of(view["equivalent_variation"]), float(gains.sum())
    labels, ends = view.labels(gains, "region"), dict.fromkeys(np.argsort(gains.values)[[0, -1]].tolist())
    each = [f"{amount(float(gains[end]), unit, signed=True)} in {labels[end]}" for end in ends]
    text = f"Welfare, as equivalent variation, changes by {amount(world, unit, signed=True)}{view.in_year}"
    text += f" over all regions. It runs from {' to '.join(each)}." if len(each) > 1 else "."
    yield Finding(text, amount(abs(world), unit), f"{'less' if world < 0 else 'more'} welfare")


def beside_gdp(view: View) -> Iterator[Finding]:
    """Beside the cost, an input-output model's loss of GDP would be taken for a rival estimate of it."""
    if not view.has("gdp") or not has_cost(view):
        return
    gdp, cost = total(view["gdp"]), view["social_cost"]
    if "io" in by_economy(view, gdp):
        gdp, cost = (by_economy(view, each)["io"] for each in (gdp, cost))
    elif has_several_economies(view) or view.study["models"].get("macro", {}).get("plugin") != "io":
        return
    if not (fall := -Effect(view, gdp).change) > 0 or not view.level(cost) > _least(view):
        return
    times = wording.number(fall / view.level(cost), 1)
    where = " in all regions" if view.data.sizes.get("region", 1) > 1 else ""
    yield Finding(
        f"With io, the loss of GDP{where} is {times} times the cost to society. It is no measure of cost: "
        "io re-employs nothing, and by default adds forward (Ghosh) effects to backward (Leontief) ones."
    )


def findings(view: View) -> Iterator[Finding]:
    """Those that lead the answer."""
    if has_cost(view):
        yield from _cost(view)
        yield from _benefit(view)
    else:
        yield from _welfare(view)
    yield from _work(view)


def _cost_charts(view: View) -> Parts:
    general = keeps_books(view) and not has_several_economies(view)
    yield _GENERAL if general else ""
    costs = _denoised(view, "social_cost")
    yield by_scenario(view, "social_cost", "Cost to society", costs, "Below zero, society gains.")
    if view.has("cost_to_farmers"):
        yield _OTHERS
        series = side_by_side({who: _denoised(view, name) for name, (who, *_) in _BEARERS.items()})
        yield by_label(view, "cost_by_bearer", "Who bears the cost", series, "Below zero is a gain.")
    if has_several_economies(view):
        series = side_by_side({model: median(part) for model, part in by_economy(view, costs).items()})
        caption = "The median of the members with each."
        yield by_label(view, "cost_by_economy", "Cost to society, by economy model", series, caption)
    if view.has("social_cost_per_m3") and "micro" in view.models_changed():
        title = f"Cost to society for each m³ {saving_words(view)}"
        yield by_scenario(view, "social_cost_per_m3", title, view["social_cost_per_m3"])
    if view.has("net_benefit"):
        caption = f"Water {saving_words(view)}, at {_worth(view)}, less the cost to society."
        yield by_scenario(view, "net_benefit", "Net benefit", _denoised(view, "net_benefit"), caption)


def parts(view: View) -> Parts:
    if view.focus is None:
        return
    sums = [name for name in ("social_cost", *_BEARERS) if view.has(name)]
    if has_cost(view) and any(wording.largest(_denoised(view, name)) for name in sums):
        yield from _cost_charts(view)
    if _shows_welfare(view) and wording.largest(gains := view.at_focus(view["equivalent_variation"])) > 1:
        title, caption = "Change in welfare, by region", f"{view.focus_caption} As equivalent variation."
        yield ranked(view, "welfare_by_region", title, gains, caption)
    if view.has("farm_jobs_lost") and wording.largest(view["farm_jobs_lost"]) > _LEAST_JOBS:
        caption = "The farmers' own work is included."
        yield by_scenario(
            view, "farm_jobs_lost", "Full-time jobs lost on the farms", view["farm_jobs_lost"], caption
        )
    jobs = _jobs_by_sector(view) if _shows_welfare(view) else None
    if jobs is not None and moves(jobs) and wording.largest(view.at_focus(jobs)) > _LEAST_JOBS:
        title = f"Change in the jobs{of_home(view.data)}, by sector"
        caption = f"{view.focus_caption} Sectors pay unlike wages, so gains and losses need not add up."
        caption += (
            " The crop sectors are left out." if jobs.sizes["sector"] < view.data.sizes["sector"] else ""
        )
        yield ranked(view, "jobs_by_sector", title, view.at_focus(jobs), caption)


SECTION = ReportSection("What it costs", parts, order=12)

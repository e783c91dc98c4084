"""Adds bands, sensitivity and the robustness of each policy to an ensemble's dataset.

Bands are by year. All else judges an outcome by its mean over the years.
"""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import xarray as xr

from coupler.ensemble.assembly import described, parameter_variable
from coupler.ensemble.criteria import Criteria
from coupler.ensemble.discovery import failure_box
from coupler.ensemble.plan import Plan
from coupler.ensemble.sampling import parameter_values, unit_samples
from coupler.ensemble.sensitivity import Floats, morris_indices, sobol_indices, variance_shares
from coupler.study.ensemble import Ensemble

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_SOBOL = {
    "sobol_first": "First-order Sobol index",
    "sobol_first_interval": "Half the 95% interval of the first-order Sobol index",
    "sobol_total": "Total Sobol index",
    "sobol_total_interval": "Half the 95% interval of the total Sobol index",
}
_MORRIS = {
    "morris_effect": "Mean absolute effect across the parameter's range",
    "morris_effect_interval": "Half the 95% interval of the mean absolute effect",
    "morris_spread": "Standard deviation of the effects",
}

Variables = dict[str, xr.Variable]


def _over_years(results: xr.Dataset, name: str) -> Floats:
    """Over (member, scenario)."""
    return np.asarray(results[name].values.mean(axis=2))


def _labels(dim: str, labels: list[str]) -> Variables:
    return {dim: xr.Variable(dim, np.array(labels, dtype=str), {"long_name": dim.capitalize()})}


def _bands(results: xr.Dataset, outcomes: tuple[str, ...]) -> Variables:
    found = {"quantile": described(("quantile",), np.array(QUANTILES), "1", "Quantile over the members")}
    for name in outcomes:
        values, unit, title = (
            results[name].values,
            results[name].attrs["units"],
            results[name].attrs["long_name"],
        )
        bands = np.nanquantile(values, QUANTILES, axis=0)
        found[f"{name}_quantile"] = described(
            ("quantile", "scenario", "year"), bands, unit, f"{title}: quantiles"
        )
        found[f"{name}_spread"] = described(
            ("scenario", "year"), np.nanstd(values, axis=0), unit, f"{title}: standard deviation"
        )
    return found


def _choices(results: xr.Dataset, ensemble: Ensemble) -> dict[str, np.ndarray]:
    choices = {model: results[f"model_{model}"].values for model in ensemble.models}
    return choices | ({"climate": results["climate"].values} if ensemble.climates else {})


def _sensitivity(results: xr.Dataset, ensemble: Ensemble, outcomes: tuple[str, ...]) -> Variables:
    def each(measure: Callable[[Floats], Floats]) -> Floats:
        """Over (outcome, what is measured..., scenario)."""
        found = [[measure(values) for values in _over_years(results, name).T] for name in outcomes]
        return np.moveaxis(np.array(found), 1, -1)

    factors = _choices(results, ensemble) | (
        {"parameters": results["sample"].values} if ensemble.parameters else {}
    )
    found = _labels("outcome", list(outcomes)) | _labels("source", [*factors, "interactions"])
    shares = each(lambda values: variance_shares(values, factors))
    found["variance_share"] = described(
        ("outcome", "source", "scenario"), shares, "1", "Share of the variance over members"
    )
    method, seed = ensemble.sampling.method, ensemble.sampling.seed
    if method == "latin_hypercube" or not ensemble.parameters:
        return found
    quantiles = unit_samples(ensemble)
    found |= _labels("parameter", list(ensemble.parameters))
    if method == "sobol":
        indices = each(lambda values: sobol_indices(values, quantiles, seed))
        for index, (name, title) in enumerate(_SOBOL.items()):
            found[name] = described(("outcome", "parameter", "scenario"), indices[:, index], "1", title)
        return found
    low, high = np.array([parameter.between for parameter in ensemble.parameters.values()]).T
    places = (parameter_values(ensemble, quantiles) - low) / (high - low)
    indices = each(lambda values: morris_indices(values, quantiles, places, seed))
    for outcome, own in zip(outcomes, indices, strict=True):
        for values, (name, title) in zip(own, _MORRIS.items(), strict=True):
            found[f"{outcome}_{name}"] = described(
                ("parameter", "scenario"), values, results[outcome].attrs["units"], title
            )
    return found


def _regret(results: xr.Dataset, criteria: Criteria) -> Variables:
    """A member in which any policy failed has no best policy, and so no regret."""
    worth = np.sum([weight * _over_years(results, name) for name, weight in criteria.weights.items()], axis=0)
    regret, unit = worth.max(axis=1, keepdims=True) - worth, criteria.objective_unit
    return {
        "regret": described(
            ("member", "scenario"), regret, unit, "Objective forgone against the member's best policy"
        ),
        "mean_regret": described(("scenario",), np.nanmean(regret, axis=0), unit, "Mean regret"),
        "max_regret": described(("scenario",), np.nanmax(regret, axis=0), unit, "Greatest regret"),
    }


def _targets(
    results: xr.Dataset, ensemble: Ensemble, criteria: Criteria
) -> tuple[Variables, dict[str, object]]:
    finished = results["converged"].all("year").values
    finished = finished & finished[:, :1]
    met = finished.copy()
    for name, (low, high) in criteria.targets.items():
        values = _over_years(results, name)
        met &= (values >= low) & (values <= high)
    meets = np.where(finished, met, np.nan)
    features = _choices(results, ensemble) | {
        name: results[parameter_variable(name)].values for name in ensemble.parameters
    }
    boxes: dict[str, object] = {}
    for column, scenario in enumerate(results["scenario"].values):
        judged = finished[:, column]
        box = failure_box({name: values[judged] for name, values in features.items()}, ~met[judged, column])
        if box is not None:
            boxes[str(scenario)] = asdict(box)
    found = {
        "meets_target": described(
            ("member", "scenario"), meets, "1", "Whether all targets are met; NaN if it failed"
        ),
        "target_share": described(
            ("scenario",),
            np.nanmean(meets, axis=0),
            "1",
            "Share of the finished members that meet all targets",
        ),
    }
    return found, boxes


def _least_policy(results: xr.Dataset, ensemble: Ensemble) -> Variables:
    search, least = ensemble.least_policy, results["least_policy"]
    assert search is not None
    sign = np.sign(search.to - search.start)
    strengths = np.nan_to_num(sign * least.values[results["failure"].values == ""], nan=np.inf)
    needed = (
        np.quantile(strengths, QUANTILES, method="inverted_cdf")
        if strengths.size
        else np.full(len(QUANTILES), np.inf)
    )
    description = (
        "Mildest policy that reaches the target in this share of members; NaN if none in the range does"
    )
    values = np.where(np.isfinite(needed), sign * needed, np.nan)
    return {"least_policy_quantile": described(("quantile",), values, least.attrs["units"], description)}


def analyse(results: xr.Dataset, plan: Plan) -> xr.Dataset:
    ensemble, criteria = plan.job.ensemble, plan.criteria
    boxes: dict[str, object] = {}
    with warnings.catch_warnings():
        # A scenario that failed in every member is NaN throughout, which is the right answer.
        warnings.simplefilter("ignore", RuntimeWarning)
        found = _bands(results, criteria.outcomes)
        if criteria.outcomes:
            found |= _sensitivity(results, ensemble, criteria.outcomes)
        if criteria.weights:
            found |= _regret(results, criteria)
        if criteria.targets:
            judged, boxes = _targets(results, ensemble, criteria)
            found |= judged
        if ensemble.least_policy:
            found |= _least_policy(results, ensemble)
    return results.assign(found).assign_attrs(failure_boxes=json.dumps(boxes))

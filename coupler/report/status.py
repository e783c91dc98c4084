"""Whether a run converged, and if not, what is missing from its report."""

from __future__ import annotations

import numpy as np
import xarray as xr

from coupler.report import wording
from coupler.report.view import View

_MYOPIC = "The myopic design makes one pass a year, and seeks no equilibrium."


def status(view: View) -> tuple[bool, str]:
    """Whether all went well, and what to say of it."""
    converged = view.whole["converged"].astype(bool)
    noun = "member" if view.is_ensemble else "scenario"
    whole = converged.all([dim for dim in converged.dims if dim != noun]).values
    if not whole.all():
        return False, _shortfall(view, converged, noun, whole)
    everyone = {1: f"The {noun}", 2: f"Both {noun}s"}.get(len(whole), f"All {len(whole):,} {noun}s")
    if not view.has_loops:
        ending = "finished. Nothing feeds back between models, so there was nothing to converge."
    elif "design" in view.whole.dims:
        ending = f"finished in every design, and converged in the static and dynamic ones. {_MYOPIC}"
    elif view.design == "myopic":
        ending = f"finished. {_MYOPIC}"
    else:
        ending = f"converged to an equilibrium{' in every year' if view.over_years else ''}."
    return True, f"{everyone} {ending}"


def _where_it_failed(view: View, failed: xr.DataArray) -> str:
    details = []
    if "design" in failed.dims:
        details += [str(design) for design in failed["design"].values[failed.any("year").values]]
        failed = failed.any("design")
    if view.over_years:
        details.append(f"from {wording.year(failed['year'].values[failed.values][0])}")
    return f" ({', '.join(details)})" if details else ""


def _shortfall(view: View, converged: xr.DataArray, noun: str, whole: np.ndarray) -> str:
    text = f"{(~whole).sum():,} of {wording.count(len(whole), noun)} failed or did not converge"
    if view.is_ensemble:
        return f"{text} in some scenario. What they did not finish is left out, which may bias the figures."
    names = [
        view.scenario_labels[scenario] + _where_it_failed(view, ~converged.sel(scenario=scenario))
        for scenario in np.array(view.scenarios)[~whole]
    ]
    text = f"{text}: {wording.joined(names)}. Their results are left blank. Convergence, below, says why."
    has_baseline = view.finished.isel(scenario=0).any()
    return text if has_baseline else f"{text} Without the baseline, no effect can be given."

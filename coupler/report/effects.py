"""One measure's change against the baseline, as words and as a headline figure."""

from __future__ import annotations

import numpy as np
import xarray as xr

from coupler.report.parts import Finding
from coupler.report.view import BAND, View, change, percent_change, quantile, unit_of
from coupler.report.wording import amount, percent

# Smaller changes are not worth a figure.
LEAST_PERCENT = 1e-4


class Effect:
    """In the scenario and year that the report tells of. As text, it follows the measure's name."""

    def __init__(self, view: View, values: xr.DataArray) -> None:
        self.view, self.values, self.unit = view, values, unit_of(values)
        self.change = view.level(change(values))
        self.percent = view.level(percent_change(values))
        self.matters = abs(self.change) > 0 and not abs(self.percent) < LEAST_PERCENT

    def __str__(self) -> str:
        if np.isnan(self.change):
            return "cannot be set against the baseline"
        if not self.matters:
            return "hardly changes" if abs(self.change) > 0 else "does not change"
        share = f" ({percent(abs(self.percent))})" if np.isfinite(self.percent) else ""
        return f"{self.verb} by {self.size}{share}"

    @property
    def verb(self) -> str:
        return "falls" if self.change < 0 else "rises"

    @property
    def size(self) -> str:
        return amount(abs(self.change), self.unit)

    @property
    def band(self) -> str:
        """A further sentence, for an ensemble."""
        if not (self.view.is_ensemble and np.isfinite(self.percent)):
            return ""
        changes = percent_change(self.values)
        low, high = (percent(self.view.level(quantile(changes, share)), signed=True) for share in BAND)
        return f" In the middle 90% of members the change is {low} to {high}." if low != high else ""

    def finding(self, text: str, what: str, *, minor: bool = False) -> Finding:
        if not self.matters:
            return Finding(text)
        share = f" ({percent(self.percent, signed=True)})" if np.isfinite(self.percent) else ""
        return Finding(text, self.size, f"{'less' if self.change < 0 else 'more'} {what}{share}", minor)

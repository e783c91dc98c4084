"""How well simulated flow matches observed flow. Days without an observation are NaN and left out."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# A month with fewer observed days says little about the month.
LEAST_DAYS_IN_MONTH = 20
# The share of the observed mean that is added before a flow is inverted, so that a dry river has a score.
OFFSET = 0.01
SCORES = ("nse", "kge", "pbias", "kge_inverse", "q95_ratio", "in_band")


def nse(observed: Vector, simulated: Vector) -> float:
    """Nash-Sutcliffe efficiency: 1 is perfect, 0 is no better than the observed mean."""
    return float(1 - np.mean((simulated - observed) ** 2) / observed.var())


def kge(observed: Vector, simulated: Vector) -> float:
    """Kling-Gupta efficiency: 1 less the distance of correlation, spread and mean from perfect."""
    observed_mean, simulated_mean = observed.mean(), simulated.mean()
    x, y = observed - observed_mean, simulated - simulated_mean
    xx, yy = x @ x, y @ y
    correlation = (x @ y) / np.sqrt(xx * yy) if yy > 0 else 0.0
    errors = (correlation - 1, np.sqrt(yy / xx) - 1, simulated_mean / observed_mean - 1)
    return float(1 - np.sqrt(sum(error**2 for error in errors)))


def kge_sqrt(observed: Vector, simulated: Vector) -> float:
    """KGE of the square roots, in which low flows count for more and floods for less."""
    return kge(np.sqrt(observed), np.sqrt(np.maximum(simulated, 0)))


def kge_inverse(observed: Vector, simulated: Vector) -> float:
    """KGE of 1/Q, which the lowest flows decide."""
    offset = OFFSET * observed.mean()
    return kge(1 / (observed + offset), 1 / (np.maximum(simulated, 0) + offset))


def low_flow(observed: Vector, simulated: Vector) -> float:
    return (kge(observed, simulated) + kge_inverse(observed, simulated)) / 2


OBJECTIVES = {score.__name__: score for score in (kge, kge_sqrt, low_flow, nse)}


def pbias(observed: Vector, simulated: Vector) -> float:
    """Error in volume, in %. Positive means too much water."""
    return float(100 * (simulated.sum() / observed.sum() - 1))


def q95_ratio(observed: Vector, simulated: Vector) -> float:
    """The flow that is exceeded 95% of the time, simulated over observed. NaN for a river that dries up."""
    low = np.quantile(observed, 0.05)
    return float(np.quantile(simulated, 0.05) / low) if low > 0 else np.nan


def score_row(period: str, years: range, step: str, pairs: pd.DataFrame) -> dict[str, object]:
    """`pairs` has `observed` and `simulated`, and may have a band from `lower` to `upper`."""
    observed, simulated = pairs["observed"].to_numpy(), pairs["simulated"].to_numpy()
    scores = dict.fromkeys(SCORES, np.nan)
    if observed.sum() > 0:
        scores["pbias"] = pbias(observed, simulated)
    if len(pairs) > 1 and observed.var() > 0:
        of_low_flows = () if step == "storage" else (kge_inverse, q95_ratio)
        scores |= {score.__name__: score(observed, simulated) for score in (nse, kge, *of_low_flows)}
    if "lower" in pairs:
        rounding = 1e-9 * observed.mean()
        scores["in_band"] = (
            pairs["observed"].between(pairs["lower"] - rounding, pairs["upper"] + rounding).mean()
        )
    return {"period": period, "years": f"{years[0]}-{years[-1]}", "step": step, "count": len(pairs), **scores}


def score_table(
    series: pd.DataFrame, periods: Mapping[str, range], steps: Sequence[str] = ("daily", "monthly")
) -> pd.DataFrame:
    """Scores by period, of a series by date. `steps` names its own step, then that of its monthly means."""
    rows = []
    for period, years in periods.items():
        pairs = series[series.index.year.isin(years)].dropna()
        rows.append(score_row(period, years, steps[0], pairs))
        for step in steps[1:]:
            months = pairs[["observed", "simulated"]].groupby(pairs.index.to_period("M"))
            rows.append(score_row(period, years, step, months.mean()[months.size() >= LEAST_DAYS_IN_MONTH]))
    return pd.DataFrame(rows)

"""How well simulated flow matches observed flow. Days without an observation are NaN and left out."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# A month with fewer observed days says little about the month.
LEAST_DAYS_IN_MONTH = 20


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


OBJECTIVES = {score.__name__: score for score in (kge, kge_sqrt, nse)}


def pbias(observed: Vector, simulated: Vector) -> float:
    """Error in volume, in %. Positive means too much water."""
    return float(100 * (simulated.sum() / observed.sum() - 1))


def score_table(flow: pd.DataFrame, periods: dict[str, range]) -> pd.DataFrame:
    """Scores by period and time step, for a frame of `observed` and `simulated` indexed by date."""
    rows = []
    for period, years in periods.items():
        daily = flow.loc[flow.index.year.isin(years), ["observed", "simulated"]].dropna()
        months = daily.groupby(daily.index.to_period("M"))
        monthly = months.mean()[months.size() >= LEAST_DAYS_IN_MONTH]
        for step, pairs in (("daily", daily), ("monthly", monthly)):
            observed, simulated = pairs.to_numpy().T
            defined = len(pairs) > 1 and observed.var() > 0
            scores = {s.__name__: s(observed, simulated) if defined else np.nan for s in (nse, kge, pbias)}
            label = f"{years[0]}-{years[-1]}"
            rows.append({"period": period, "years": label, "step": step, "count": len(pairs), **scores})
    return pd.DataFrame(rows)

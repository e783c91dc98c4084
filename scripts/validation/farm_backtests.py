"""Scores every farm model on the Murray-Darling's droughts, and the market on its prices of water.

python scripts/validation/farm_backtests.py STUDY    where murray_darling.py has built STUDY
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from coupler_micro.panel.backtest import backtest
from coupler_micro.panel.fitting import fit
from coupler_micro.panel.study import FarmStudy

FIT = [2006, 2011, 2012, 2013, 2014, 2015, 2017, 2018]
TESTS = (([2006], [2007, 2008, 2009, 2010]), ([2013, 2014, 2015], [2016]))
M3_PER_ML = 1000


def read(study: str, plugin: str) -> FarmStudy:
    return FarmStudy.read(study, [f"models.micro.plugin={plugin}"], print)


def fitted(farms: FarmStudy, years: list[int]) -> FarmStudy:
    return farms.fitted(fit(farms.model_class, farms.testing_options, farms.panel, years, print), years)


def pooled_scores(farms: FarmStudy) -> pd.DataFrame:
    """Over both droughts together: by predictor, the errors given the water and given the price."""
    scores = {}
    for given in ("water", "price"):
        tests = [
            backtest(farms.model_class, farms.testing_options, farms.panel, base, check, given, print)
            for base, check in TESTS
        ]
        both = replace(tests[0], outcomes=pd.concat([test.outcomes for test in tests]))
        scores[f"given {given}"] = both.scores().set_index("predictor")
    return pd.concat(scores, axis=1)


def market_prices(farms: FarmStudy, base: list[int], years: list[int]) -> pd.DataFrame:
    """The one price at which the regions use the basin's total water, given each one's rain. In AUD/ML."""
    panel, rows = farms.panel, {}
    options = farms.testing_options.model_copy(update={"benchmark_years": tuple(base)})
    model = farms.model_class.on_tables(options, panel.without(years))
    values, known = model.values, panel.conditions
    shares = values["allotment"] / values["allotment"].sum()
    values["water_price"][:], values["sell_limit"][:] = 0, 1
    for year, place in zip(years, panel.positions(years), strict=True):
        values["allotment"][:] = shares * known.water_use[:, place].sum()
        values["rain"][:] = known.rain[:, place]
        model.update()
        observed = np.average(known.water_price[:, place], weights=known.water_use[:, place])
        rows[year] = {"observed": observed, "modelled": values["market_price"][0]}
    return M3_PER_ML * pd.DataFrame(rows).T


def main(study: str) -> None:
    tables = []
    for plugin in ("ces", "pmp", "pmaup", "lp"):
        farms = read(study, plugin)
        tables += [
            pooled_scores(each).rename({plugin: f"{plugin}, {how}"})
            for how, each in (("fitted", fitted(farms, FIT)), ("not fitted", farms))
        ]
    scores = pd.concat(tables)
    print(scores[~scores.index.duplicated()].round(1).to_string())

    farms = read(study, "ces")
    droughts = pd.concat([market_prices(fitted(farms, FIT), base, check) for base, check in TESTS])
    others = []
    for year in FIT:
        rest = [each for each in FIT if each != year]
        others.append(market_prices(fitted(farms, rest), rest, [year]))
    every = pd.concat([droughts, *others]).sort_index()
    print(every.round().T.to_string())
    for name, prices in (("The five scored years", droughts), ("All years, each left out of its fit", every)):
        print(f"{name}: r = {prices.corr().iloc[0, 1]:.3f}")


if __name__ == "__main__":
    main(sys.argv[1])

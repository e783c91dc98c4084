"""The `cge` model: from the coupler's inputs to shocks, and from the equilibrium to outputs."""

from dataclasses import replace
from typing import Any

import numpy as np

from coupler import Input, InputError, Model, Output
from coupler_macro.cge.calibration import HOUSEHOLDS, INVESTMENT, Calibration
from coupler_macro.cge.equations import Equations, Point
from coupler_macro.cge.farm_accounts import FARM_COSTS, Farms, bought_inputs, cost_shares
from coupler_macro.cge.nests import nonzero
from coupler_macro.cge.paths import Paths, read_paths
from coupler_macro.cge.region import Details
from coupler_macro.cge.shocks import Shocks
from coupler_macro.cge.solver import Solver
from coupler_macro.cge.variables import VARIABLES, CgeOptions
from coupler_macro.cge.welfare import equivalent_variation
from coupler_macro.economy.loading import load
from coupler_macro.gtap.database import Array

# With no land at all a crop's price would be infinite.
LEAST_LAND_RATIO = 1e-3
# Each tax, and the order in which the equations take the axes of its input.
_TAX_AXES = {
    "export_tax": (0, 2, 1),
    "output_tax": (1, 0),
    "factor_tax": (2, 1, 0),
    "income_tax": (2, 1, 0),
    "domestic_purchase_tax": (1, 2, 0),
    "imported_purchase_tax": (1, 2, 0),
}
_FINAL_BUYERS = ("households", "government", "investment")


class Cge(Model[CgeOptions]):
    """General equilibrium of regions and sectors: GTAP in levels, with CRESH trade and recursive dynamics."""

    role = "macro"
    options_type = CgeOptions
    variables: tuple[Input | Output, ...] = VARIABLES

    def setup(self) -> None:
        economy = load(self)
        self.calibration = Calibration(economy.database)
        self.solver = Solver(self.calibration)
        data = self.calibration.data
        self._money = economy.money_unit
        self._crops = [data.sectors.index(category) for category in economy.categories]
        rents = data.evos[self.calibration.land][:, self._crops]
        self._has_land, self._land_shares = rents.sum(0) > 0, rents / nonzero(rents.sum(0))
        self._paths = self._read_paths()
        self._cost_shares = cost_shares(self.calibration, economy.categories, self.optional_table(FARM_COSTS))
        self._jobs = economy.employment
        absent = {"employment", "sector_employment"} if self._jobs is None else set()
        absent |= {"commodity_output"} if data.make is None else set()
        self.variables = tuple(each for each in VARIABLES if each.name not in absent)
        labels = {"region": data.regions, "exporter": data.regions, "sector": data.sectors}
        # A sector may itself be called `government`.
        buyers = (
            *data.sectors,
            *(f"{name}_demand" if name in data.sectors else name for name in _FINAL_BUYERS),
        )
        taxed = {"importer": data.regions, "factor": data.factors, "buyer": buyers}
        self.define({**labels, "category": economy.categories, **taxed})
        self.values["land_area"][...] = economy.land_area
        books = {
            "category_output": data.sector_output,
            "category_cost": bought_inputs(self.calibration).sum(0),
            "category_subsidy": data.maks - data.sector_output,
        }
        for name, amounts in books.items():
            self.values[name][...] = self._money * amounts[self._crops].T
        self.state["capital"] = self._money * data.vkb
        self.state["years_passed"] = np.zeros(())
        equations = self.solver.equations(Shocks.none(data))
        self._report(equations, self.solver.solve(equations))

    def _read_paths(self) -> Paths | None:
        options = self.options
        if options.paths is None:
            return None
        if not options.dynamic:
            self.note("The paths are not used, as the run is not dynamic.")
            return None
        if options.paths.file is None:
            raise InputError("paths: no file is given. Add 'file:'.")
        if options.first_year is None:
            raise InputError("first_year: paths are relative to the benchmark year. Give that year.")
        return read_paths(
            options.paths, self.calibration.data.regions, options.first_year, options.path_regions
        )

    def cold_start(self) -> None:
        self.solver.forget()

    def check_inputs(self) -> None:
        self.shocks()

    def step(self) -> None:
        equations = self.solver.equations(self.shocks())
        self._report(equations, self.solver.solve(equations))
        if self.options.dynamic:
            self.state["years_passed"] = self.state["years_passed"] + 1
            if not self.options.fixed_capital:
                data = self.calibration.data
                surviving = self.state["capital"] * (1 - data.vdep / data.vkb)
                self.state["capital"] = surviving + self.values["investment"]

    def shocks(self) -> Shocks:
        """What the inputs, the state and this year's paths give to the economy."""
        base, data, given = self.calibration, self.calibration.data, self.values
        trends = {} if self._paths is None else self._paths.after(int(self.state["years_passed"]))
        steady = np.ones(len(data.regions))
        population = trends.get("population", steady)

        endowment, pinned = np.zeros(data.evfp.shape), np.zeros(data.evfp.shape, dtype=bool)
        endowment[base.capital] = np.log(self.state["capital"] / (self._money * data.vkb))
        endowment[base.labour] = np.log(trends.get("labour", population) * given["labour_ratio"])
        land_ratio = self._land_ratio()
        for kind in base.land:
            endowment[kind] = np.log(trends.get("land", steady))
            endowment[kind, self._crops] += np.log(land_ratio)
            pinned[kind, self._crops] = given["land_fixed"].T == 1
        taxes: dict[str, Any] = {
            name: np.log(ratio.transpose(axes), order="C") if (ratio != 1).any() else np.zeros(())
            for name, axes in _TAX_AXES.items()
            for ratio in [given[f"{name}_ratio"]]
        }
        shocks = Shocks(
            **taxes,
            endowment=endowment,
            population=np.log(population),
            productivity=np.log(given["productivity_ratio"].T),
            taste=np.log(given["demand_ratio"].T),
            thrift=np.log(given["saving_ratio"]),
            tariff=np.log(given["tariff_ratio"].transpose(2, 0, 1), order="C"),
            growth=np.log(trends.get("gdp", trends.get("productivity", steady))),
            numeraire=np.log(given["numeraire"]),
            labour_rebate=given["labour_tax_share"] * given["public_receipts"] / self._money,
            pinned=pinned,
            growth_is_gdp="gdp" in trends,
            trade_scale=float(given["trade_elasticity_scale"]),
            factor_scale=float(given["factor_elasticity_scale"]),
            labour_elasticity=float(given["labour_supply_elasticity"]),
            farms=self._farms(),
        )
        if shocks.labour_rebate.any() and not shocks.labour_elasticity:
            self.note(
                "The supply of labour is fixed, so a cut in its tax does just what a lump sum does. Set "
                "labour_supply_elasticity to let it add work."
            )
        productivity = given["baseline_productivity"]
        if not productivity.any():
            return shocks
        if not productivity.all():
            raise InputError(
                "the input 'baseline_productivity' is 0 in only some regions. Give all, or none."
            )
        return replace(shocks, growth=np.log(productivity), growth_is_gdp=False)

    def _farms(self) -> Farms | None:
        given = np.array(
            [self.values[name] for name in ("farm_share", "farm_sales_change", "farm_cost_change")]
        )
        if not given.any():
            return None
        for region, category in np.argwhere((self.values["category_cost"] == 0) & (np.abs(given) > 1).any(0)):
            raise InputError(
                f"the farms' sales of {self.labels['category'][category]} in {self.labels['region'][region]} "
                f"change by {given[1, region, category]:,.0f} {self.options.currency}, where the economy's "
                "sector has costs of 0. Give it output and costs in the economy's data, or give the crop "
                "another category."
            )
        if (make := self.calibration.data.make) is not None:
            for region, category in np.argwhere(make.joint[self._crops].T & given.any(0)):
                raise InputError(
                    f"the farms' accounts cannot replace {self.labels['category'][category]} in "
                    f"{self.labels['region'][region]}, which makes or is made as a secondary product (makb). "
                    "Merge the sectors concerned with 'aggregation', or couple by the protocol land_use."
                )
        by_sector = np.zeros((3, *self.calibration.produced.shape))
        by_sector[:, self._crops] = (given * (self.values["category_cost"] > 0)).swapaxes(1, 2)
        share, sales, costs = by_sector
        return Farms(share, self._cost_shares, sales / self._money, costs / self._money)

    def _land_ratio(self) -> Array:
        """The land given from outside, by (category, region)."""
        ratio, fixed = self.values["land_ratio"].T, self.values["land_fixed"].T
        landless = (self.calibration.produced | self.calibration.operating)[self._crops] & ~self._has_land
        faults = {
            "'land_fixed' is neither 0 nor 1 for {}. Give one of the two.": fixed % 1 != 0,
            "'land_ratio' is not 1 for {}, which pays no land rent and would not respond. Give it a rent "
            "in the economy's data (evfp), or leave its land alone.": landless & (ratio != 1),
        }
        for message, wrong in faults.items():
            for category, region in np.argwhere(wrong):
                where = f"{self.labels['category'][category]} in {self.labels['region'][region]}"
                raise InputError("the input " + message.format(where))
        return np.maximum(ratio, LEAST_LAND_RATIO)

    def _report(self, equations: Equations, point: Point) -> None:
        base, own, money, crops = self.calibration, point.own, self._money, self._crops
        consumer_price = point.decisions.consumer_price[0]
        # What is not produced has no price of its own, so it keeps its real value.
        price = np.where(base.produced, own.price, consumer_price)
        details = equations.regions.details(point.import_price, own)
        land_use = np.log1p((self._land_shares * np.expm1(details.factor_use[base.land][:, crops])).sum(0))
        benchmark = money * base.data.sector_output
        revenue = np.where(base.operating, details.revenue, price)
        output = benchmark * np.exp(details.output)
        rest = (1 - self.values["farm_share"]) * (benchmark * np.exp(own.output))[crops].T
        welfare = money * equivalent_variation(equations, point, details)
        results = {
            **self._employment(details),
            "equivalent_variation": welfare - self.values["unpriced_cost_change"],
            "covered_output": output[crops].T - rest,
            "input_price_ratio": np.exp(details.farm_input_price[crops]).T,
            "labour_tax_cut": 100 * details.work.tax_cut,
            "price_ratio": np.exp(revenue[crops] - consumer_price).T,
            "yield_ratio": np.exp(self._has_land * (own.output[crops] - land_use)).T,
            "land_use_ratio": np.exp(land_use).T,
            "gdp": money * base.gdp * point.settlement.real_gdp[0],
            "nominal_gdp": money * base.gdp * point.settlement.nominal_gdp[0],
            "sector_output": output.T,
            "sector_price": np.exp(price).T,
            "consumer_price": np.exp(consumer_price),
            "private_consumption": money * base.basket[HOUSEHOLDS] * np.exp(own.spending[0] - consumer_price),
            "investment": money * base.basket[INVESTMENT] * np.exp(own.investment[0]),
            "capital_stock": self.state["capital"],
            "trend_productivity": np.exp(own.productivity[0]),
            "walras_error": equations.walras_gap(point),
        }
        if base.joint_products:
            results["commodity_output"] = money * (base.data.makb * np.exp(point.decisions.supply)).T
        for name, values in results.items():
            self.values[name][...] = values

    def _employment(self, details: Details) -> dict[str, Array]:
        """Jobs follow the labour used. Sectors pay unlike wages, so theirs do not add up to the region's."""
        if self._jobs is None:
            return {}
        labour = self.calibration.labour
        before = self.calibration.data.evos[labour].sum(0).T
        after = (self.calibration.data.evos * details.factor_ratio)[labour].sum(0).T
        return {
            "sector_employment": self._jobs * (1 + (after - before) / nonzero(before)),
            "employment": self._jobs.sum(1) * (1 + (after - before).sum(1) / nonzero(before.sum(1))),
        }

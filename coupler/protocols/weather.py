"""The protocol `crop_water`: farms plant on what they expect, then the weather sets harvest and water."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coupler.correspondence import positions_of
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link, Round
from coupler.coupling.wiring import Wiring
from coupler.errors import InputError
from coupler.model.variables import Output
from coupler.protocols.geography import parent_crops
from coupler.protocols.water import to_basin
from coupler.roles.agro import FIELDS
from coupler.roles.hydro import HYDRO

Read = Callable[[], Floats]
# By the river's input, the farms' variable whose benchmark it is given.
_BENCHMARK = {
    "benchmark_area": "crop_area",
    "benchmark_irrigation": "irrigation",
    "benchmark_efficiency": "irrigation_efficiency",
}
# By the farms' output, the input that gives it back to them once they have planted.
_PLAN = {"crop_area": "planned_area", "irrigation": "planned_irrigation"}
# Loose enough for a model in single precision.
_SAME_PLAN = 1e-6


class _Grower:
    """A model that knows crops, by the farms' agents and crops. A crop model may know only some of them."""

    def __init__(self, wiring: Wiring, driver: Driver, micro: Driver) -> None:
        self.wiring, self.driver, self.role = wiring, driver, str(driver.model.role)
        farms = (list(micro.model.labels["agent"]), parent_crops(micro))
        own = [list(driver.model.labels[dim]) for dim in FIELDS]
        for dim, labels, known in zip(FIELDS, own, farms, strict=True) if self.role == "agro" else ():
            positions_of(labels, known, f"{dim} of model '{micro.name}', though model '{driver.name}' has it")
        shared = [
            [index for index, label in enumerate(ours) if label in theirs]
            for ours, theirs in zip(farms, own, strict=True)
        ]
        self._in_farms = np.ix_(*shared)
        self._in_own = np.ix_(
            *(
                [theirs.index(ours[index]) for index in found]
                for ours, theirs, found in zip(farms, own, shared, strict=True)
            )
        )
        self._shape, self._own_shape = tuple(map(len, farms)), tuple(map(len, own))
        self.knows = np.zeros(self._shape, dtype=bool)
        self.knows[self._in_farms] = True

    def gives(self, name: str) -> bool:
        return self.wiring.cast.gives(self.role, name)

    def reader(self, name: str, others: Read | None = None) -> Read:
        """`others` gives the values of what this model does not know, which are otherwise 1."""
        port = self.wiring.port(self.driver, name)

        def read() -> Floats:
            own = port.get()
            values = np.ones((*own.shape[:-2], *self._shape)) if others is None else others().copy()
            values[..., self._in_farms[0], self._in_farms[1]] = own[..., self._in_own[0], self._in_own[1]]
            return values

        return read

    def writer(self, name: str, *, total: bool) -> Callable[[Floats], None]:
        port = self.wiring.port(self.driver, name)

        def write(values: Floats) -> None:
            own = np.zeros(self._own_shape) if total else np.ones(self._own_shape)
            if total:
                np.add.at(own, self._in_own, values[self._in_farms])
            else:
                own[self._in_own] = values[self._in_farms]
            port.set(own)

        return write


def _saved(name: str) -> Output:
    declared = HYDRO.variables[name]
    return Output(name, declared.unit, declared.dims, declared.description)


def _fixed(values: Floats) -> Callable[[Round], Floats]:
    return lambda turn: values


def _is_same(one: Floats, other: Floats) -> bool:
    return bool(np.abs(one - other).max(initial=0) <= _SAME_PLAN * np.abs(other).max(initial=0))


def _largest_change(before: Floats, after: Floats) -> float:
    return float(np.abs(after - before).max(initial=0.0))


class _CropWater:
    def __init__(self, wiring: Wiring, micro: Driver, hydro: Driver | None, agro: Driver | None) -> None:
        self.wiring, self.micro = wiring, micro
        follows_crops = hydro is not None and wiring.cast.gives("hydro", "harvest_ratio")
        self.river = _Grower(wiring, hydro, micro) if hydro and follows_crops else None
        self.crops = _Grower(wiring, agro, micro) if agro else None
        self.labels = tuple(micro.model.labels[dim] for dim in FIELDS)
        self.ones = np.ones([len(labels) for labels in self.labels])
        # The farms' own outputs turn into what was harvested and delivered.
        self.plan = {name: wiring.port(micro, name).benchmark for name in _PLAN if micro.has(name)}
        self.read: dict[str, Read] = {}

    def connect(self) -> None:
        self._to_farms("expected yields", "expected_yield_ratio", "plan", (self.river, self.crops))
        self._to_farms("harvest", "harvest_ratio", "outturn", (self.river, self.crops))
        # The river's books must agree with the farms', so it has the last word on water.
        water = (self.river,) if self.wiring.role("hydro") else (self.crops,)
        self._to_farms("expected needs", "expected_need_ratio", "plan", water)
        self._to_farms("water used", "water_use_ratio", "outturn", water)
        if self.river:
            self._tell_river(self.river)
        if self.crops:
            self._tell_crops(self.crops)
        self.wiring.planners.add(self.micro.name)
        if "planted" not in self.micro.inputs:
            self.wiring.keep_their_plans.add(self.micro.name)
            if "price_ratio" in self.micro.inputs and self.wiring.role("macro"):
                self.wiring.note(
                    f"Model '{self.micro.name}' has no input 'planted', so it sells its harvest at the "
                    "prices that it planted on."
                )
        self.wiring.before_round.append(self._before)
        for name, given_back in _PLAN.items():
            if name in self.plan and given_back in self.micro.inputs:
                self._give_back(name, given_back)
        self.wiring.checks.append(self._check_plan_kept)
        self._record()

    def _give_back(self, name: str, given_back: str) -> None:
        port = self.wiring.port(self.micro, given_back)
        self.wiring.hold("plan", port, lambda turn: self.plan[name] * (turn == "outturn"))

    def _check_plan_kept(self) -> None:
        """A model that is started anew for the outturn has forgotten its plan, and may not say so."""
        for name, planned in self.plan.items():
            now, used = self.wiring.port(self.micro, name).get(), self.read.get("water_use_ratio")
            if _is_same(now, planned) or (name == "irrigation" and used and _is_same(now, planned * used())):
                continue
            raise InputError(
                f"model '{self.micro.name}' changed its {name} after planting, as if it had foreseen the "
                f"weather. Give it the inputs 'planted' and '{_PLAN[name]}', and where 'planted' is 1, let "
                "it keep to that plan. `coupler plugins micro` shows them."
            )

    def _before(self, turn: Round) -> None:
        port, micro = self.wiring.port, self.micro
        if turn == "outturn":
            self.plan = {name: port(micro, name).get() for name in self.plan}
        for name in ("harvest_ratio", "water_use_ratio") if turn == "plan" else ():
            if self.wiring.fed(micro.name, name):
                port(micro, name).set(self.ones)

    def _to_farms(self, label: str, name: str, turn: Round, growers: tuple[_Grower | None, ...]) -> None:
        """Where two models give it, the first's values pass through the second."""
        givers = [grower for grower in growers if grower and grower.gives(name)]
        if not givers:
            return
        if name not in self.micro.inputs:
            self.wiring.note(
                f"Model '{self.micro.name}' has no input '{name}', so it does not learn the {label}."
            )
            return
        last, read = givers[-1].driver, givers[0].reader(name)
        if len(givers) > 1:
            passed = [self.ones]
            through = Link(
                f"other {label}",
                givers[0].driver.name,
                last.name,
                (),
                read,
                lambda values: passed.__setitem__(0, values),
                only_in=turn,
            )
            self.wiring.link(through)
            read = givers[1].reader(name, lambda: passed[0])
        port = self.wiring.port(self.micro, name)
        self.read[name] = port.get
        self.wiring.link(
            Link(
                label,
                last.name,
                self.micro.name,
                (name,),
                read,
                port.set,
                start=lambda: self.ones,
                gap=_largest_change,
                scale=1.0,
                bounds=(0.0, np.inf),
                only_in=turn,
            )
        )

    def _tell_river(self, river: _Grower) -> None:
        wiring, micro, hydro = self.wiring, self.micro, river.driver
        if "heru" not in wiring.study.coupling.protocols:
            raise InputError("crop_water needs the river to know the plans. Add heru to coupling.protocols.")
        if "planned_need_ratio" in hydro.inputs and "expected_need_ratio" in micro.inputs:
            read, write = (
                wiring.port(micro, "expected_need_ratio").get,
                river.writer("planned_need_ratio", total=False),
            )
            wiring.link(
                Link(
                    "planned needs",
                    micro.name,
                    hydro.name,
                    ("planned_need_ratio",),
                    read,
                    write,
                    only_in="plan",
                )
            )
        for name, own in _BENCHMARK.items():
            if name in hydro.inputs and micro.has(own):
                values = to_basin(micro, hydro)(wiring.port(micro, own).benchmark)
                wiring.hold("benchmark plan", wiring.port(hydro, name), _fixed(values))

    def _tell_crops(self, crops: _Grower) -> None:
        wiring, micro = self.wiring, self.micro

        def tell(name: str, source: Driver, read: Read, turn: Round) -> None:
            if name in crops.driver.inputs:
                write, label = crops.writer(name, total=True), f"{name.replace('_', ' ')} of the crops"
                wiring.link(Link(label, source.name, crops.driver.name, (name,), read, write, only_in=turn))

        if micro.has("crop_area"):
            tell("crop_area", micro, wiring.port(micro, "crop_area").get, "plan")
        if not micro.has("irrigation"):
            return
        turn: Round
        if self.river and self.river.gives("water_use_ratio"):
            share, source, turn = self.river.reader("water_use_ratio"), self.river.driver, "outturn"

            def withdrawn() -> Floats:
                return self.plan["irrigation"] * share()
        else:
            withdrawn, source, turn = wiring.port(micro, "irrigation").get, micro, "plan"
        tell("irrigation", source, withdrawn, turn)
        if micro.has("irrigation_efficiency"):
            efficiency = wiring.port(micro, "irrigation_efficiency")
            tell("net_irrigation", source, lambda: withdrawn() * efficiency.get()[:, None], turn)
        elif "net_irrigation" in crops.driver.inputs:
            raise InputError(
                f"model '{crops.driver.name}' takes net_irrigation, but model '{micro.name}' has no "
                "irrigation_efficiency to work it out. Add that, or take irrigation instead."
            )

    def _record(self) -> None:
        for name, description in (
            ("harvest_ratio", "Yield harvested over yield budgeted"),
            ("expected_yield_ratio", "Yield that the farms expect, over the benchmark"),
            ("expected_need_ratio", "Need for water that the farms expect, over the benchmark"),
        ):
            if name in self.read:
                self.wiring.record(Output(name, "1", FIELDS, description), self.labels, self.read[name])
        if self.river and self.river.gives("irrigation_need"):
            self.wiring.record(_saved("irrigation_need"), self.labels, self.river.reader("irrigation_need"))
        if self.river and all(map(self.river.gives, ("yearly_harvest_ratio", "yearly_water_use_ratio"))):
            self._record_years(self.river)

    def _record_years(self, river: _Grower) -> None:
        """Each year of the weather, at the prices of their mean harvest."""
        wiring, micro = self.wiring, self.micro
        weather, agents = river.driver.model.labels["weather"], self.labels[0]
        harvests, uses = (river.reader(f"yearly_{name}_ratio") for name in ("harvest", "water_use"))
        mean_harvest = river.reader("harvest_ratio")
        has_years = ~self.crops.knows if self.crops else np.True_
        if self.crops and len(weather) > 1:
            wiring.note(
                f"Model '{self.crops.driver.name}' gives one harvest for all the years of a static study, so "
                "the spread of profit leaves out its crops. A study over years would have them."
            )

        def of_farms(name: str) -> Floats:
            return wiring.port(micro, name).get()

        def swing() -> Floats:
            """Over the mean."""
            mean = mean_harvest()
            out = np.ones((len(weather), *mean.shape))
            return np.divide(harvests(), mean, out=out, where=has_years & (mean > 0))

        def water() -> Floats:
            return np.asarray((uses() * self.plan["irrigation"]).sum(axis=2))

        def profit() -> Floats:
            sales = ((swing() - 1) * of_farms("crop_revenue")).sum(axis=2)
            charge = of_farms("water_charge") if micro.has("water_charge") else 0.0
            return of_farms("profit") + sales - charge * (water() - water().mean(axis=0))

        by_year = ("weather", "agent")
        wiring.record(
            Output("yearly_water_use", "m3", by_year, "Water withdrawn in each year of the weather"),
            (weather, agents),
            water,
        )
        if micro.has("profit") and micro.has("crop_revenue"):
            variable = Output(
                "yearly_profit", wiring.study.currency, by_year, "Profit in each year of the weather"
            )
            wiring.record(variable, (weather, agents), profit)
        if wiring.study.observations.yields and not wiring.study.coupling.over_years:
            variable = Output(
                "yearly_harvest_ratio", "1", ("weather", *FIELDS), "Each year's yield over yield budgeted"
            )
            wiring.record(variable, (weather, *self.labels), lambda: swing() * of_farms("harvest_ratio"))


def _announce_round(wiring: Wiring, driver: Driver) -> None:
    port = wiring.port(driver, "planted")
    wiring.hold(
        "round of the year", port, lambda turn: np.full(port.benchmark.shape, float(turn == "outturn"))
    )


def _record_without_farms(wiring: Wiring, grower: Driver) -> None:
    for name in ("harvest_ratio", "irrigation_need", "yearly_harvest_ratio"):
        if wiring.cast.gives(str(grower.model.role), name):
            variable = _saved(name)
            labels = tuple(grower.model.labels[dim] for dim in variable.dims)
            wiring.record(variable, labels, wiring.port(grower, name).get)


def crop_water(wiring: Wiring) -> None:
    micro, hydro, agro = (wiring.role(role) for role in ("micro", "hydro", "agro"))
    if (grower := agro or hydro) is None:
        return
    for driver in wiring.in_roles.values():
        if "planted" in driver.inputs:
            _announce_round(wiring, driver)
    if micro is None:
        _record_without_farms(wiring, grower)
    else:
        _CropWater(wiring, micro, hydro, agro).connect()

"""What a protocol works on: the study's models, and the links and results added so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.inlet import Inlet
from coupler.coupling.link import Link, Round
from coupler.errors import InputError
from coupler.model.variables import Output
from coupler.roles import ROLES
from coupler.roles.contract import Cast
from coupler.study.schema import Study
from coupler.units import conversion


@dataclass(frozen=True)
class Recorded:
    """A variable of the results, and how to read it at equilibrium."""

    variable: Output
    labels: tuple[tuple[str, ...], ...]
    read: Callable[[], Floats]
    is_coordinate: bool = False


class Wiring:
    """A protocol looks up models by `role`, and calls `link`, `record` and `note`."""

    def __init__(self, study: Study, models: dict[str, Driver]) -> None:
        self.study = study
        self.models = models
        self.links: list[Link] = []
        self.inlets: dict[tuple[Driver, str], Inlet] = {}
        self.recorded: dict[str, Recorded] = {}
        self.notes: list[str] = []
        # Notes that the study may not say what its author meant. They are shown first.
        self.warnings: list[str] = []
        # Outputs that other scenarios need from the baseline, and this year's; None in the baseline.
        self.baseline_outputs: list[tuple[Driver, str]] = []
        self.baseline: dict[str, Floats] | None = None
        # What to do before each round. Any entry gives the year its second round.
        self.before_round: list[Callable[[Round], None]] = []
        # What must hold once all rounds are solved.
        self.checks: list[Callable[[], None]] = []
        self._held: dict[tuple[str, str], str] = {}
        # Models that run in the plan's round even if no link reaches them there.
        self.planners: set[str] = set()
        # Models that would plan anew if a link reached them in the outturn, unless it is only for that.
        self.keep_their_plans: set[str] = set()

    def role(self, role: str) -> Driver | None:
        """The model named after the role, or else the only one that declares it."""
        fitting = [driver for driver in self.models.values() if driver.model.role == role]
        named = [driver for driver in fitting if driver.name == role]
        if len(fitting) > 1 and not named:
            names = " and ".join(driver.name for driver in fitting)
            raise InputError(f"{names} are all {role} models. Name the one for the standard links '{role}'.")
        return next(iter(named or fitting), None)

    @property
    def in_roles(self) -> dict[str, Driver]:
        return {role: driver for role in ROLES if (driver := self.role(role))}

    @property
    def cast(self) -> Cast:
        models = {role: driver.model for role, driver in self.in_roles.items()}
        return Cast(models, self.study.coupling, self.study.correspondences)

    def port(self, driver: Driver, name: str) -> Port:
        """One of the variables of the model's role, as the role declares it."""
        declared = ROLES[str(driver.model.role)].variables[name]
        return Port(driver, name, declared.unit.format(currency=self.study.currency), declared.dims)

    def fed(self, model: str, name: str) -> Link | None:
        """The link that sets an input, if any."""
        return next((link for link in self.links if link.target == model and name in link.inputs), None)

    def set_by(self, model: str, name: str) -> str | None:
        """The name of the link that sets an input, or of whatever holds it."""
        return link.name if (link := self.fed(model, name)) else self._held.get((model, name))

    def _check_free(self, model: str, name: str, setter: str) -> None:
        if other := self.set_by(model, name):
            raise InputError(
                f"{model}.{name} is set by both '{other}' and '{setter}'. Remove one link, "
                "or leave its protocol out of coupling.protocols."
            )

    def link(self, link: Link) -> None:
        for name in link.inputs:
            self._check_free(link.target, name, link.name)
        self.links.append(link)

    def inlet(self, driver: Driver, name: str) -> Inlet:
        """Where the study's own links, of which there may be several, set an input."""
        if (driver, name) not in self.inlets:
            self.inlets[driver, name] = Inlet(driver, name)
        return self.inlets[driver, name]

    @property
    def yearly_links(self) -> list[Link]:
        return [link for link in self.links if link.timing == "year"]

    def hold(self, label: str, port: Port, values: Callable[[Round], Floats]) -> None:
        """Sets an input once before each round, where a link would set it in every pass."""
        self._check_free(port.driver.name, port.name, label)
        self._held[port.driver.name, port.name] = label
        self.before_round.append(lambda turn: port.set(values(turn)))

    @property
    def rounds(self) -> tuple[Round, ...]:
        return ("plan", "outturn") if self.before_round else ("plan",)

    def links_in(self, turn: Round) -> list[Link]:
        def takes_part(link: Link) -> bool:
            return (
                link.only_in == turn
                if link.only_in
                else turn == "plan" or link.target not in self.keep_their_plans
            )

        return [link for link in self.yearly_links if takes_part(link)]

    def record(
        self, variable: Output, labels: tuple[tuple[str, ...], ...], read: Callable[[], Floats]
    ) -> None:
        self.recorded[variable.name] = Recorded(variable, labels, read)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def from_baseline(self, driver: Driver, name: str) -> Callable[[], Floats]:
        """A function that gives an output's value in the same year of the baseline."""
        self.baseline_outputs.append((driver, name))
        return lambda: driver.get(name) if self.baseline is None else self.baseline[f"{driver.name}.{name}"]


class Port:
    """A model's variable in the unit and the order of dimensions that a protocol works in."""

    def __init__(self, driver: Driver, name: str, unit: str, dims: tuple[str, ...]) -> None:
        self.driver, self.name, self.unit = driver, name, unit
        own = driver.model.variable(name)
        self._factor, self._offset = conversion(driver.model.unit(own), unit)
        self._axes = [own.dims.index(dim) for dim in dims]
        self._back = [self._axes.index(axis) for axis in range(len(dims))]
        self.benchmark = self._outward(driver.benchmark[name])

    def _outward(self, values: Floats) -> Floats:
        return values.transpose(self._axes) * self._factor + self._offset

    def get(self) -> Floats:
        return self._outward(self.driver.get(self.name))

    def set(self, values: Floats) -> None:
        self.driver.set(self.name, (values.transpose(self._back) - self._offset) / self._factor)

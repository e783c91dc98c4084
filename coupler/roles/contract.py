"""The form of a role's declaration, and what a model lacks against it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal

from coupler.errors import InputError
from coupler.model.base import Model
from coupler.model.variables import Input, Output, Variable
from coupler.roles.settings import NEED_ONE_OF, PARTIES, Correspondences, ProtocolSettings
from coupler.units import conversion


@dataclass(frozen=True)
class Cast:
    """The models in the roles, and the study's settings. A model on its own has no settings."""

    models: Mapping[str, Model[Any]]
    settings: ProtocolSettings | None = None
    correspondences: Correspondences | None = None

    def variable(self, role: str, name: str) -> Variable | None:
        variables = self.models[role].variables if role in self.models else ()
        return next((each for each in variables if each.name == name), None)

    def takes(self, role: str, name: str) -> bool:
        return isinstance(self.variable(role, name), Input)

    def gives(self, role: str, name: str) -> bool:
        return self.variable(role, name) is not None and not self.takes(role, name)

    @property
    def protocols(self) -> list[str]:
        """The standard protocols that the study lists and has the models for."""
        listed = self.settings.protocols if self.settings else ()

        def has_models(name: str) -> bool:
            enough = any if name in NEED_ONE_OF else all
            return enough(role in self.models for role in NEED_ONE_OF.get(name, PARTIES[name]))

        return [name for name in PARTIES if name in listed and has_models(name)]


@dataclass(frozen=True)
class Condition:
    words: str
    holds: Callable[[Cast], bool]


ALWAYS = Condition("", lambda cast: True)


@dataclass(frozen=True)
class Use:
    """Some protocols' use of a term. Unless it is `required`, they do without it."""

    protocols: tuple[str, ...]
    required: bool
    condition: Condition


def needed_by(*protocols: str, when: Condition = ALWAYS) -> Use:
    return Use(protocols, True, when)


def used_by(*protocols: str, when: Condition = ALWAYS) -> Use:
    return Use(protocols, False, when)


@dataclass(frozen=True)
class Dimension:
    name: str
    description: str


@dataclass(frozen=True)
class Coordinate:
    """A value for each label of `dim`."""

    name: str
    dim: str
    description: str
    unit: str = "1"
    is_flag: bool = False

    @property
    def type(self) -> Literal["flag", "label", "number"]:
        return "flag" if self.is_flag else "label" if self.unit == "1" else "number"


@dataclass(frozen=True)
class Term:
    """One thing that a role asks of a model. With no `uses`, only the report looks for it.

    Changes are measured from the `benchmark` outputs. A `neutral` input means no change at its default.
    """

    subject: Input | Output | Coordinate | Dimension
    uses: tuple[Use, ...] = ()
    _: KW_ONLY
    benchmark: bool = False
    neutral: bool = False

    @property
    def kind(self) -> str:
        return type(self.subject).__name__.lower()

    @property
    def dims(self) -> tuple[str, ...]:
        subject = self.subject
        if isinstance(subject, Variable):
            return subject.dims
        return (subject.dim,) if isinstance(subject, Coordinate) else ()

    @property
    def unit(self) -> str:
        """Empty for what holds labels."""
        subject = self.subject
        if isinstance(subject, Variable):
            return subject.unit
        return subject.unit if isinstance(subject, Coordinate) and subject.unit != "1" else ""

    def uses_in(self, cast: Cast, protocols: Collection[str]) -> list[Use]:
        return [use for use in self.uses if set(use.protocols) & set(protocols) and use.condition.holds(cast)]

    def is_offered_by(self, model: Model[Any]) -> bool:
        name = self.subject.name
        if isinstance(self.subject, Variable):
            own = next((each for each in model.variables if each.name == name), None)
            return own is not None and isinstance(own, Input) == isinstance(self.subject, Input)
        return name in (model.coordinates if isinstance(self.subject, Coordinate) else model.labels)

    def misfits(self, model: Model[Any], currency: str) -> Iterator[str]:
        """How the model's own declaration of it differs, in ways that cannot be converted."""
        subject = self.subject
        if isinstance(subject, Coordinate) and (dim := model.coordinates[subject.name][0]) != subject.dim:
            yield f"is over ({dim}), not ({subject.dim})"
        if not isinstance(subject, Variable):
            return
        own = model.variable(subject.name)
        if sorted(own.dims) != sorted(subject.dims):
            yield f"is over ({', '.join(own.dims)}), not ({', '.join(subject.dims)})"
        try:
            conversion(model.unit(own), unit := subject.unit.format(currency=currency))
        except InputError:
            yield f"is in '{model.unit(own)}', which does not convert to '{unit}'"

    def described(self, currency: str) -> str:
        over = f" over ({', '.join(self.dims)})" if self.dims else ""
        unit = f" [{self.unit.format(currency=currency)}]" if self.unit else ""
        return f"the {self.kind} '{self.subject.name}'{over}{unit}"


@dataclass(frozen=True)
class Role:
    name: str
    title: str
    terms: tuple[Term, ...]

    @cached_property
    def variables(self) -> dict[str, Input | Output]:
        return {each.name: each for term in self.terms if isinstance(each := term.subject, Input | Output)}

    @cached_property
    def coordinates(self) -> dict[str, Coordinate]:
        return {each.name: each for term in self.terms if isinstance(each := term.subject, Coordinate)}

    @property
    def protocols(self) -> list[str]:
        return [protocol for protocol, roles in PARTIES.items() if self.name in roles]

    def misfits(self, model: Model[Any], currency: str) -> dict[str, str]:
        """By name, the terms that the model offers in a form that cannot be converted."""
        return {
            term.subject.name: f"its {term.kind} '{term.subject.name}' {', and '.join(found)}"
            for term in self.terms
            if term.is_offered_by(model) and (found := list(term.misfits(model, currency)))
        }

    def shortfalls(self, cast: Cast, protocols: Collection[str], currency: str) -> list[str]:
        """All that keeps the cast's model in this role from serving these protocols."""
        model, found = cast.models[self.name], []
        misfits = self.misfits(model, currency)
        for term in self.terms:
            uses = term.uses_in(cast, protocols)
            if term.is_offered_by(model):
                if uses and term.subject.name in misfits:
                    found.append(misfits[term.subject.name])
            elif required := [use for use in uses if use.required]:
                users = dict.fromkeys(name for use in required for name in use.protocols if name in protocols)
                is_reversed = isinstance(term.subject, Variable) and cast.variable(
                    self.name, term.subject.name
                )
                needs = f"{', '.join(users)} {'needs' if len(users) == 1 else 'need'} it"
                found.append(
                    f"it lacks {term.described(currency)}: {term.subject.description}. "
                    + f"The protocol{'s' * (len(users) > 1)} {needs} {required[0].condition.words}".strip()
                    + (", and the model's variable of that name goes the other way" if is_reversed else "")
                )
        return found

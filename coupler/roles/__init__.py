"""The roles `micro`, `macro`, `hydro` and `agro`: what a model must offer to take the standard links."""

from __future__ import annotations

from typing import Literal

from coupler.errors import InputError, suggest
from coupler.model.variables import Input, Output
from coupler.roles.agro import AGRO
from coupler.roles.contract import Role
from coupler.roles.hydro import HYDRO
from coupler.roles.macro import MACRO
from coupler.roles.micro import MICRO

RoleName = Literal["micro", "macro", "hydro", "agro"]
# In the order in which they run.
ROLES: dict[str, Role] = {role.name: role for role in (MICRO, MACRO, HYDRO, AGRO)}


def find_role(name: str) -> Role:
    if name not in ROLES:
        raise InputError(f"there is no role '{name}'. {suggest(name, ROLES)}")
    return ROLES[name]


def role_variables(role: str) -> dict[str, Input | Output]:
    """A role's variables by name, for a model to declare as its own."""
    return dict(find_role(role).variables)

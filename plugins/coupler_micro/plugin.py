"""Registers the farm models."""

from coupler import hookimpl


@hookimpl
def coupler_models() -> dict[str, str]:
    return {
        "pmaup": "coupler_micro.pmaup.model:Pmaup",
        "pmp": "coupler_micro.pmp.model:Pmp",
        "lp": "coupler_micro.lp.model:Lp",
        "stated_choice": "coupler_micro.stated_choice.model:StatedChoice",
    }

"""When a protocol asks for a term that it otherwise does without."""

from __future__ import annotations

from coupler.roles.contract import Cast, Condition


def _regions_are_open(cast: Cast) -> bool:
    regions = cast.models["macro"].labels.get("region", ()) if "macro" in cast.models else ()
    return len(regions) > 1 and cast.correspondences is not None and cast.correspondences.agent_region is None


def _rations_water(cast: Cast) -> bool:
    return cast.takes("macro", "blue_water_ratio") or cast.takes("macro", "green_water_ratio")


def takes(role: str, name: str) -> Condition:
    return Condition(f"if {role} takes {name}", lambda cast: cast.takes(role, name))


def does_not_take(role: str, name: str) -> Condition:
    return Condition(
        f"unless {role} takes {name}", lambda cast: role in cast.models and not cast.takes(role, name)
    )


def both_have(name: str, *roles: str) -> Condition:
    """For an optional link, which a model's variable of that name has no part in without its other end."""
    return Condition("", lambda cast: all(cast.variable(role, name) for role in roles if role in cast.models))


KEEPS_BOOKS = takes("macro", "farm_share")
SEVERAL_REGIONS = Condition(
    "with several regions, unless the study gives correspondences.agent_region", _regions_are_open
)
RATIONED_REGIONS = Condition(
    "likewise, if macro rations water", lambda cast: _regions_are_open(cast) and _rations_water(cast)
)
NO_CATEGORY_TABLE = Condition(
    "unless the study gives correspondences.crop_category",
    lambda cast: cast.correspondences is not None and cast.correspondences.crop_category is None,
)
LAND_BY_REVENUE = Condition(
    "with land_weights: revenue",
    lambda cast: cast.settings is not None and cast.settings.land_weights == "revenue",
)
NO_COVERAGE = Condition(
    "unless the study gives coupling.land_coverage",
    lambda cast: cast.settings is not None and cast.settings.land_coverage is None,
)
OUTPUT_BY_LAND = Condition(
    "likewise, if macro takes farm_output_ratio and not farm_share",
    lambda cast: (
        NO_COVERAGE.holds(cast) and cast.takes("macro", "farm_output_ratio") and not KEEPS_BOOKS.holds(cast)
    ),
)
NO_BASE_REVENUE = Condition(
    "if macro takes farm_share, unless micro gives base_revenue",
    lambda cast: KEEPS_BOOKS.holds(cast) and not cast.gives("micro", "base_revenue"),
)
YIELDS_PASS = Condition(
    "",
    lambda cast: (
        (cast.settings is None or cast.settings.passes_yields)
        and both_have("yield_ratio", "micro", "macro").holds(cast)
    ),
)

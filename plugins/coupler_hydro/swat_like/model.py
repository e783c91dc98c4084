"""The `swat_like` model."""

from coupler_hydro.model import BasinModel
from coupler_hydro.swat_like.land import SWAT_LIKE


class SwatLike(BasinModel):
    """Daily hydrology after SWAT: curve numbers, layered soil, crop growth, aquifers and routing."""

    land = SWAT_LIKE

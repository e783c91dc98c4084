"""The `bucket` model."""

from coupler_hydro.bucket.land import BUCKET
from coupler_hydro.model import BasinModel


class Bucket(BasinModel):
    """Daily conceptual hydrology: snow, soil and runoff stores, aquifers, reservoirs and routing."""

    land = BUCKET

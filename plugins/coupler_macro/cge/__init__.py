"""A multi-region general equilibrium model: GTAP in levels, with CRESH sourcing and recursive dynamics."""

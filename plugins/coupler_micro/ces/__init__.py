"""Farms that choose both their areas and their water per hectare."""

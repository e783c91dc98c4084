"""Aquifers, reservoirs, intakes and channels, shared by `bucket` and `swat_like`."""

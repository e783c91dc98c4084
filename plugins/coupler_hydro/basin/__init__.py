"""The data that describe a basin, shared by `bucket` and `swat_like`."""

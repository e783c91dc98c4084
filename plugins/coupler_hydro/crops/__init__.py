"""Yields and irrigation needs that follow the weather, for the protocol `crop_water`."""

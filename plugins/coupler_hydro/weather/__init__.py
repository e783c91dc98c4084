"""Daily weather: from stations or grids to sub-basins, and potential evapotranspiration."""

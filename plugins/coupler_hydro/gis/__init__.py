"""From maps to a basin's tables: `coupler basin`. Needs the extra `gis`."""

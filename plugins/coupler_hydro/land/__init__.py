"""What the land phases of `bucket` and `swat_like` share: cells, snow and threads."""

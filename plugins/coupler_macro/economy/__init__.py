"""The economy that the macro models share: read from GTAP files, or built from a national table."""

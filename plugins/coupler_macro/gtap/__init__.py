"""The database that the macro models share, in the layout of the GTAP model, version 7."""

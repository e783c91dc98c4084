"""A conceptual land phase: a soil store and a non-linear runoff store."""

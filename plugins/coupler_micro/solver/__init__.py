"""A compiled solver for many small, strictly concave programmes."""

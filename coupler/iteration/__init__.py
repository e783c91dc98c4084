"""Fixed-point iteration on plain arrays: accelerators, the solver and the diagnosis of a failure."""

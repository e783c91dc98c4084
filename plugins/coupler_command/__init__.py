"""Joins a command-line program, such as a GAMS, GEMPACK or R model, through tables."""

"""Fits the hydrology models to observed flow."""

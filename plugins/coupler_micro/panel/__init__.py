"""Fitting and scoring farm models on a panel of past years."""

"""Positive mathematical programming."""

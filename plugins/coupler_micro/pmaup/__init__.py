"""Positive multi-attribute utility programming."""

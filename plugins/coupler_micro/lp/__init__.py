"""Profit maximisation by linear programming."""

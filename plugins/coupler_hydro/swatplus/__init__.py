"""Drives a user's own SWAT+ project with their own executable."""

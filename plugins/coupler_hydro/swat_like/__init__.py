"""A land phase after SWAT: curve numbers, layered soil, crop growth and a shallow aquifer."""

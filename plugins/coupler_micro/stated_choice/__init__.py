"""Land-use change from what farmers say they would do, after Fleskens et al. (2013)."""

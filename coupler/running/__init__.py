"""Running a study's scenarios year by year, with checkpoints."""

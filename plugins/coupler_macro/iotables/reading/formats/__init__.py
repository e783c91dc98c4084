"""A parser for each layout that is known by name. It says what the lines are; the accounts still check it."""

"""The built-in sections of a report. Each says what the results allow, which may be nothing."""

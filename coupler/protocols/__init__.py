"""The standard links between the micro, macro and hydro roles."""

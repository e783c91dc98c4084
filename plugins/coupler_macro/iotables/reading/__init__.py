"""Reading input-output tables as statistics offices publish them."""

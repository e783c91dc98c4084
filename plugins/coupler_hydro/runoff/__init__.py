"""The `runoff` model: someone else's rainfall-runoff model as the land under our river."""

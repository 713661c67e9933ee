"""The network that cleans a lead and finds its beats, on plain arrays."""

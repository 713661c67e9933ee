"""Makes the network that tells the rhythm over time."""

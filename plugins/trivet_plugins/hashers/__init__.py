"""Building indexes."""

"""Which column is what, and how its names, numbers and units are written."""

"""Files as operators have them, read into one table."""

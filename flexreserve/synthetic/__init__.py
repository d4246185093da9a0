"""A seeded synthetic system whose true error distributions are known."""

"""The one chain, which the flows and `size_reserves` both run: its stages, and the rules around them."""

"""Adapters for released names that the product itself no longer uses. `moved.py` leads to them."""

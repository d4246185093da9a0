"""What the product delivers: `ZoneDay`, and the one function that merges two of them."""

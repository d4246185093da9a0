"""One page for each of the paper's experiments."""

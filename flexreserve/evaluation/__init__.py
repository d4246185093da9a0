"""Scores of reserves against realised errors, and the paper's experiments."""

"""The Great Expectations suites that gate inputs and outputs."""

"""The Great Expectations suites that gate inputs and outputs."""

from flexreserve.environment import apply_defaults

apply_defaults()

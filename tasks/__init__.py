"""The stages and the suites as Prefect tasks."""

from flexreserve.environment import apply_defaults

apply_defaults()

"""Prefect tasks, one module a stage."""

from flexreserve.environment import apply_defaults

apply_defaults()

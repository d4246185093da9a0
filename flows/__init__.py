"""Prefect flows."""

from flexreserve.environment import apply_defaults

apply_defaults()

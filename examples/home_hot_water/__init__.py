"""A family's hot water from a solar collector, a 300 L tank and an air-source heat pump."""

from .plant import build, indicators

__all__ = ["build", "indicators"]

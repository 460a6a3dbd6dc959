"""An office cooled by the sun, through an absorption chiller, two stores and a cooling tower."""

from .optimize import optimize
from .plant import build, indicators

__all__ = ["build", "indicators", "optimize"]

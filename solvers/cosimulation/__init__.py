"""The co-simulation master, for plants with parts that step themselves."""

from .simulator import CoSimulator

__all__ = ["CoSimulator"]

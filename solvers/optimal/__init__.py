"""Optimal control: a plant's best course, by direct transcription and IPOPT."""

from ..problems.plan import Plan
from ..problems.terms import final, integral, peak, value_at
from .control import OptimalControl

__all__ = ["OptimalControl", "Plan", "final", "integral", "peak", "value_at"]

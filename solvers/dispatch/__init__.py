"""Dispatch and sizing of plants that are linear in their decisions, by LP or MILP on HiGHS."""

from .plan import DispatchPlan
from .problem import Dispatch

__all__ = ["Dispatch", "DispatchPlan"]

"""An office's hot water from a solar collector and a ground-source heat pump (Karanasos 2021)."""

from .figures import indicators
from .plant import build

__all__ = ["build", "indicators"]

"""An off-grid community on wind, PV, engines and storage, sized for cost and emissions."""

from .costs import cost_table, indicators
from .plant import build

__all__ = ["build", "cost_table", "indicators"]

"""An off-grid community on wind, PV, engines and storage, sized for cost and emissions."""

from .costs import cost_table, indicators
from .plant import build

OWN_WEATHER = True
"""Without a weather file it uses its stand-in year, whatever the dates of the load."""

__all__ = ["build", "cost_table", "indicators"]

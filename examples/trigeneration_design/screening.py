"""Whether running pays, whatever the loads. Prices are in EUR/MWh, and may be arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import enerweave as ew

LOWER_OVER_HIGHER = 0.90
"""The ratio of natural gas's heating values."""


@dataclass(frozen=True)
class Screening:
    """A unit against separate production, with no capital and no maintenance.

    `alpha` is the share of the recovered heat that drives the absorber, `efficiency` the unit's
    overall one, and `heat_to_power` its ratio of heat to electricity.
    """

    alpha: Any = 0.0
    efficiency: Any = 0.89
    heat_to_power: Any = 1.5
    boiler_efficiency: Any = 0.85
    absorber_cop: Any = 0.8
    chiller_cop: Any = 3.0
    grid_efficiency: Any = 0.37

    def __post_init__(self) -> None:
        if not np.all(np.greater_equal(self.alpha, 0) & np.less_equal(self.alpha, 1)):
            raise ew.InputError(f"alpha is a share of the heat, from 0 to 1, not {self.alpha}.")

    def _per_kWh(self) -> tuple[Any, Any, Any]:
        """For each kWh of power: the fuel, the boiler fuel saved and the chiller power saved."""
        return (
            (1 + self.heat_to_power) / self.efficiency,
            (1 - self.alpha) * self.heat_to_power / self.boiler_efficiency,
            self.alpha * self.heat_to_power * self.absorber_cop / self.chiller_cop,
        )

    def least_price_ratio(self, feed_in_ratio: Any = 1.0) -> Any:
        """The electricity price over the gas price above which running pays.

        `feed_in_ratio` is the feed-in price over the purchase price if all is sold, else 1.
        """
        fuel, boiler, chiller = self._per_kWh()
        return (fuel - boiler) / (feed_in_ratio + chiller)

    def greatest_saving(self) -> Any:
        """The share of primary energy saved, on the energy that the unit covers."""
        fuel, boiler, chiller = self._per_kWh()
        return 1 - fuel / ((1 + chiller) / self.grid_efficiency + boiler)

    def choice(self, gas: Any, electricity: Any, feed_in: Any = None) -> Any:
        """One of "off", "own use" and "sell all". `gas` is on its lower heating value.

        Without a `feed_in` price it takes that of the Greek law.
        """
        feed_in = feed_in_price(gas * LOWER_OVER_HIGHER) if feed_in is None else feed_in
        ratio = np.maximum(feed_in / electricity, 1)
        running = np.where(ratio > 1, "sell all", "own use")
        return np.where(electricity / gas >= self.least_price_ratio(ratio), running, "off")[()]

    def price_map(self, gas: Any, electricity: Any) -> pd.DataFrame:
        """The `choice` at each pair of prices, as `ew.reports.contour_plot` takes it."""
        pairs = pd.MultiIndex.from_product([gas, electricity], names=["gas", "electricity"])
        prices = pairs.to_frame(index=False)
        return prices.assign(choice=self.choice(prices["gas"], prices["electricity"]))

    def history(self, gas: pd.Series, electricity: pd.Series, summer: float = 0.95) -> pd.DataFrame:
        """Dated prices against the threshold, with `summer` as alpha from May to October."""
        ratio = (electricity / gas).dropna()
        if not isinstance(ratio.index, pd.DatetimeIndex) or ratio.empty:
            raise ew.InputError("The two price histories must be Series with dates in common.")
        alpha = np.where((ratio.index.month >= 5) & (ratio.index.month <= 10), summer, self.alpha)
        least = replace(self, alpha=alpha).least_price_ratio()
        return pd.DataFrame({"ratio": ratio, "threshold": least, "pays": ratio >= least})


def feed_in_price(
    gas: Any, *, island: bool = False, above_1_MW: bool = False, farm_bonus: float = 0.0
) -> Any:
    """Greek law 3851/2010, from the month's mean gas price on the higher heating value.

    `farm_bonus` raises the factor by up to 0.2 where the exhaust is used in agriculture.
    """
    if not 0 <= farm_bonus <= 0.2:
        raise ew.InputError(f"The bonus is a share from 0 to 0.2, not {farm_bonus}.")
    factor = np.maximum(1, 1 + (gas - 26) / (35 if above_1_MW else 33))
    return (99.44 if island else 87.84) * factor * (1 + farm_bonus)


def oil_indexed_gas(crude: pd.Series, discount: float = 6.5) -> pd.Series:
    """Attica's gas price by quarter, from the six months of crude prices in USD/bbl before each.

    Cogeneration had a `discount` of 5.5 to 7.5 EUR/MWh.
    """
    if not isinstance(getattr(crude, "index", None), pd.DatetimeIndex):
        raise ew.InputError("The crude prices must be a Series that is indexed by dates.")
    means = crude.resample("MS").mean().rolling(6).mean().shift(1, freq="MS").dropna()
    return np.maximum(23, 0.34 * means[means.index.month % 3 == 1] + 17) - discount

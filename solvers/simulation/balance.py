"""Energy and mass balances, per device and for the plant."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import pandas as pd

PLANT = "whole plant"


@dataclass(frozen=True)
class Transfer:
    """What entered `device` by one `path` during a run, in J or kg.

    `node` numbers the node, bus or fluid network of a port; it is None for a flow from outside the plant.
    """

    device: str
    path: str
    amount: float
    node: int | None = None


@dataclass(frozen=True)
class Ledger:
    """The `energy` and `mass` that moved, and the gain in `stored` energy of each device.

    A device that is missing from `stored` states no energy: it is a boundary of the plant.
    `content` is the energy that all devices held at the end.
    """

    energy: tuple[Transfer, ...] = ()
    mass: tuple[Transfer, ...] = ()
    stored: tuple[tuple[str, float], ...] = ()
    content: float = 0.0

    def net_energy(self) -> tuple[Transfer, ...]:
        """`energy`, with a device's ports on one network merged, so that what circulates cancels."""
        merged: dict[tuple[str, object], Transfer] = {}
        for item in self.energy:
            key = item.device, item.path if item.node is None else item.node
            before = merged[key].amount if key in merged else 0.0
            merged[key] = replace(item, amount=before + item.amount)
        return tuple(merged.values())

    def energy_table(self) -> pd.DataFrame:
        stored = dict(self.stored)
        boundaries = {t.device for t in self.energy} - set(stored)
        return _table(self.net_energy(), stored, boundaries)

    def mass_table(self) -> pd.DataFrame:
        stored = dict.fromkeys((transfer.device for transfer in self.mass), 0.0)
        return _table(self.mass, stored, set())

    def error(self) -> float:
        """The devices' residuals, summed without their signs, over the energy that flowed."""
        if not self.stored:
            return 0.0
        table = self.energy_table()
        devices, plant = table.drop(PLANT), table.loc[PLANT]
        flowed = max(plant["in"], plant["out"], devices["stored"].abs().sum())
        # When nothing flows, rounding in the stored energy is all that is left.
        flowed = max(flowed, 1e-6 * self.content)
        residual = max(devices["residual"].abs().sum(), abs(plant["residual"]))
        return float(residual / flowed) if flowed else 0.0


def _table(
    transfers: tuple[Transfer, ...], stored: dict[str, float], boundaries: set[str]
) -> pd.DataFrame:
    amounts: dict[str, list[float]] = defaultdict(list, {device: [] for device in stored})
    outside = []
    for transfer in transfers:
        if transfer.device not in boundaries:
            amounts[transfer.device].append(transfer.amount)
        if transfer.node is None and transfer.device not in boundaries:
            outside.append(transfer.amount)
        elif transfer.node is not None and transfer.device in boundaries:
            outside.append(-transfer.amount)
    amounts[PLANT], stored = outside, {**stored, PLANT: sum(stored.values())}
    rows = {}
    for device, flows in amounts.items():
        entered, left = sum(f for f in flows if f > 0), -sum(f for f in flows if f < 0)
        rows[device] = entered, left, stored[device], entered - left - stored[device]
    columns = ["in", "out", "stored", "residual"]
    return pd.DataFrame.from_dict(rows, "index", float, columns).rename_axis("device")

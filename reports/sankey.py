"""Where a run's energy came from and went."""

from __future__ import annotations

from collections import Counter, defaultdict
from html import escape
from typing import Any

from ..solvers.simulation.balance import Ledger
from .page import COLOURS

Node = tuple[str, str]
"""A role (device, source or sink) and a label."""


def energy_links(ledger: Ledger) -> dict[tuple[Node, Node], float]:
    """Energy in J between devices and the outside. On a bus, each giver serves all takers alike."""
    links: dict[tuple[Node, Node], float] = defaultdict(float)
    shared = defaultdict(list)
    outside = [(device, "stored", -gain) for device, gain in ledger.stored]
    for transfer in ledger.net_energy():
        if transfer.node is None:
            outside.append((transfer.device, transfer.path, transfer.amount))
        else:
            shared[transfer.node].append((("device", transfer.device), transfer.amount))
    for name, path, amount in outside:
        device, label = ("device", name), f"{name}: {path}"
        links[(("source", label), device) if amount > 0 else (device, ("sink", label))] += abs(
            amount
        )
    for members in shared.values():
        taken = sum(amount for _, amount in members if amount > 0)
        for giver, given in members:
            for taker, amount in members if given < 0 else ():
                if amount > 0:
                    links[giver, taker] += -given * amount / taken
    return links


def sankey(ledger: Ledger) -> Any:
    """A Plotly figure in kWh, without flows too thin to see; None if nothing flowed."""
    import plotly.graph_objects as go

    links = Counter(energy_links(ledger)).most_common(80)
    links = [(ends, amount) for ends, amount in links if amount > 2e-3 * links[0][1]]
    if not links:
        return None
    nodes = list(dict.fromkeys(node for ends, _ in links for node in ends))
    colour = {"device": COLOURS[0], "source": COLOURS[1], "sink": COLOURS[7]}
    trace = go.Sankey(
        valueformat=",.4~r",
        valuesuffix=" kWh",
        node={
            "label": [escape(label, False) for _, label in nodes],
            "color": [colour[role] for role, _ in nodes],
            "line": {"width": 0},
            "thickness": 14,
            "pad": 22,
        },
        link={
            "source": [nodes.index(ends[0]) for ends, _ in links],
            "target": [nodes.index(ends[1]) for ends, _ in links],
            "value": [amount / 3.6e6 for _, amount in links],
            "color": "rgba(31, 111, 178, 0.18)",
        },
    )
    return go.Figure(trace, {"height": 420})

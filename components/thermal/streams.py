"""What the devices that carry a liquid have in common."""

from __future__ import annotations

from typing import Any

import casadi as ca

TRICKLE = 1e-7
"""kg/s. No device divides by a smaller flow."""


def moving(m_flow: Any) -> Any:
    """The size of a flow, kept above a trickle so that it can divide."""
    return ca.sqrt(m_flow**2 + TRICKLE**2)

"""Physical ports. Every flow is positive into the component that owns the port."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, ClassVar, Self, overload

import casadi as ca

from .declarations import Member, Variable
from .errors import ModelError, choose
from .media import Medium
from .scope import current_scope
from .slots import Slot

if TYPE_CHECKING:
    from .component import Component, Contents


class Port(Member):
    """Base of the physical ports. A class declares one, and each instance gets its own copy."""

    kind: ClassVar[str]
    energy_flow: ClassVar[str]
    owner: Contents

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...
    @overload
    def __get__(self, instance: Component, owner: type | None = None) -> Self: ...
    def __get__(self, instance: Component | None, owner: type | None = None) -> Any:
        return super().__get__(instance, owner)

    def bind(self, owner: Contents, name: str) -> Self:
        """This port as it belongs to one component."""
        port = copy.copy(self)
        port.owner, port.name = owner, name
        port.slots = {
            field: Slot(owner, f"{name}.{field}", declaration)
            for field, declaration in port.variables().items()
        }
        return port

    slots: dict[str, Slot]

    def variables(self) -> dict[str, Variable]:
        raise NotImplementedError

    @property
    def path(self) -> str:
        return self.owner.describe(self.name)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.path if hasattr(self, 'owner') else self.name}>"


class HeatPort(Port):
    """A surface that passes heat. Joined ports share `T`, and their `Q_flow` sum to zero.

    With `size` it is a row of surfaces, joined one to one; ``size="auto"`` takes the size of the
    port that it is joined to. An unconnected port is insulated.
    """

    kind = "heat"
    energy_flow = "Q_flow"

    def __init__(self, *, size: Any = None, doc: str = "") -> None:
        self.declared_size, self.doc = size, doc

    def variables(self) -> dict[str, Variable]:
        return {
            "T": Variable("degC", size=lambda _: self.size, doc="Temperature of the surface"),
            "Q_flow": Variable("W", size=lambda _: self.size, doc="Heat flow into the device"),
        }

    @property
    def adapts(self) -> bool:
        """Whether the port still waits to take its size from a connection."""
        return isinstance(self.declared_size, str) and self.declared_size == "auto"

    @property
    def size(self) -> int | None:
        if self.adapts:
            self.declared_size = 1
        size: int | None = self.owner.resolve(self.declared_size)
        return size

    @property
    def T(self) -> Any:
        return self.slots["T"].symbol

    @property
    def Q_flow(self) -> Any:
        return self.slots["Q_flow"].symbol


class PowerPort(Port):
    """A connection to a bus of one `carrier`. The powers `P` on a bus sum to zero.

    A `slack` port takes whatever the bus leaves over, as a grid connection does, and passes
    nothing when unconnected. Any other port is supplied from outside the plant when unconnected.
    """

    kind = "power"
    energy_flow = "P"

    def __init__(self, carrier: Any = "electricity", *, slack: Any = False, doc: str = "") -> None:
        self.declared_carrier, self.declared_slack, self.doc = carrier, slack, doc

    def variables(self) -> dict[str, Variable]:
        return {"P": Variable("W", doc="Power into the device")}

    @property
    def carrier(self) -> str:
        return str(self.owner.resolve(self.declared_carrier))

    @property
    def slack(self) -> bool:
        return bool(self.owner.resolve(self.declared_slack))

    @property
    def P(self) -> Any:
        return self.slots["P"].symbol


class FluidPort(Port):
    """A pipe end, with the mass flow `m_flow` into the device.

    `T_in` is the temperature of fluid that arrives, which the connection supplies. `T_out` is that
    of fluid that leaves, which the device states, except on a port of direction "in". `direction`
    is "in", "out" or "both". `T` is the temperature of the fluid that actually passes.

    A device's ports of one `circuit` share a medium, and their mass balance is written for it.
    ``circuit=None`` is a boundary, where fluid enters or leaves the plant. An unconnected port is
    plugged.
    """

    kind = "fluid"
    energy_flow = "H_flow"

    def __init__(
        self,
        direction: str = "both",
        *,
        circuit: str | None = "main",
        medium: Any = None,
        doc: str = "",
    ) -> None:
        choose(direction, ("in", "out", "both"), "The direction of a FluidPort")
        self.direction, self.circuit, self.doc = direction, circuit, doc
        self.declared_medium = medium

    def variables(self) -> dict[str, Variable]:
        variables = {
            "m_flow": Variable("kg/s", nominal=0.1, doc="Mass flow into the device"),
            "T": Variable("degC", doc="Temperature of the fluid that passes"),
            "H_flow": Variable("W", doc="Enthalpy flow into the device, from 0 °C", hidden=True),
        }
        if self.direction != "out":
            variables["T_in"] = Variable("degC", doc="Temperature of arriving fluid", hidden=True)
        if self.direction != "in":
            variables["T_out"] = Variable("degC", doc="Temperature of leaving fluid", hidden=True)
        return variables

    def _stream(self, field: str) -> ca.SX:
        if field not in self.slots:
            raise ModelError(
                f"{self.path} has no {field}, as its direction is {self.direction!r}. "
                "Declare it with direction 'both' if the flow may reverse."
            )
        return self.slots[field].symbol

    @property
    def m_flow(self) -> Any:
        return self.slots["m_flow"].symbol

    @property
    def T(self) -> Any:
        return self.slots["T"].symbol

    @property
    def H_flow(self) -> Any:
        return self.slots["H_flow"].symbol

    @property
    def T_in(self) -> Any:
        return self._stream("T_in")

    @property
    def T_out(self) -> Any:
        return self._stream("T_out")

    @property
    def medium(self) -> Medium:
        """The circuit's medium. It is known only inside ``equations()``."""
        return current_scope(f"{self.path}.medium").media[self]

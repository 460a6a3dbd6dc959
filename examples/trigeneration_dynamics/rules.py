"""Running the plant by rule, which is what an optimum is compared with."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import enerweave as ew

from .machines import ENGINE_HEAT, RANGES, TANK_MASS, WATER_CP, WATTS

STRATEGIES = {
    "A": "the optimum",
    "B": "engine and absorption chiller off",
    "C": "engine off, absorption first",
    "D": "absorption first, with the engine",
    "E": "engine at full load, absorption off",
}


def _power(doc: str) -> Any:
    return ew.Output("W", display="kW", doc=doc, hidden=True)


class Operator(ew.Component):
    """While the campus is open, meets each demand and steers each tank to the middle of its band.

    The engine follows the heat demand, and the boilers or else the burner give the rest. A unit
    that is asked for less than its minimum cycles, and shows as on for a share of the time.
    """

    strategy = ew.Setting("A", choices=STRATEGIES, doc="Which units run, and which comes first")
    T_hot_set = ew.Parameter(87.5, "degC", doc="Target of the hot tank")
    T_cold_set = ew.Parameter(9.5, "degC", doc="Target of the cold tank")
    recovery = ew.Parameter(1800.0, "s", min=1, doc="Time constant with which a tank recovers")

    open = ew.Input(doc="1 while units may run")
    heat = ew.Input("W", doc="Heat drawn from the hot tank", hidden=True)
    cooling = ew.Input("W", doc="Cooling demand", hidden=True)
    absorbed = ew.Input("W", doc="Cooling from the absorption chiller", hidden=True)
    T_hot = ew.Input("degC", doc="Temperature of the hot tank", hidden=True)
    T_cold = ew.Input("degC", doc="Temperature of the cold tank", hidden=True)

    engine = _power("Set point of the engine")
    engine_on = ew.Output(doc="Share of the time for which the engine runs", hidden=True)
    boilers = _power("Set point of the boilers")
    burner = _power("Set point of the burner")
    absorber = _power("Set point of the absorption chiller")
    chillers = _power("Set point of the compression chillers")
    dump = _power("Heat to throw away")

    def equations(self) -> Iterator[Any]:
        hot, cold = (mass * WATER_CP / self.recovery for mass in TANK_MASS.values())
        heat = self.open * ew.maximum(self.heat + hot * (self.T_hot_set - self.T_hot), 0)
        cooling = self.open * (self.cooling + cold * (self.T_cold - self.T_cold_set))

        least, most = (1e3 * ENGINE_HEAT(P) for P in RANGES["engine"])
        from_engine = self.open * most if self.strategy == "E" else ew.minimum(heat, most)
        from_engine *= self.strategy not in "BC"
        rest = heat - from_engine
        yield self.engine == _power_for(ew.maximum(from_engine, least))
        yield self.engine_on == ew.minimum(from_engine / least, 1)
        yield self.boilers == ew.where(rest >= WATTS["boilers"][0], rest, 0)
        yield self.burner == rest - self.boilers
        yield self.dump == ew.maximum(-rest, 0) * (self.strategy == "E")

        rating, spare = WATTS["absorber"][1], WATTS["chillers"][0]
        first = ew.where(self.cooling <= rating, self.cooling, self.cooling - spare)
        yield self.absorber == ew.minimum(first, rating) * (self.strategy in "CD")
        yield self.chillers == cooling - self.absorbed


def _power_for(heat: Any) -> Any:
    """The engine's power at which it gives `heat`."""
    c, b, a = ENGINE_HEAT.coef.tolist()
    return 1e3 * ((b**2 - 4 * a * (c - heat / 1e3)) ** 0.5 - b) / (2 * a)

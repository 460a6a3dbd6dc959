"""A model as the few functions that every simulation back end calls.

The functions read time `t`, the moving values `y` (x, then z), the known values `k` (inputs, the
slopes and anchors of ramps, then the memory) and two caches: `c`, of what follows from parameters,
and `h`, of what holds between two instants. The memory is d, the switches that rates read, the
other switches, each `when`'s last condition, pending updates, clock ticks and tripped checks.

    constants(p) -> c, clocks          hold(k, c) -> h, steady integrands
    rates(t, y, h) -> ode, alg, integrands
    watch(t, y, h) -> indicators       row(t, y, h) -> recorded values
    update(t, y, k, c) -> x, memory, (more to do, a check has tripped)
    newton(t, y, h) -> step, residual
"""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping
from typing import Any

import casadi as ca
import numpy as np

from ...core.errors import ModelError
from ...core.external import extract_parametric
from ...core.graph import Graph, column, keys_in
from ...core.units import dimension
from ...systems.model import Model, Scalar
from .recording import Places, distinct, is_flow
from .switches import Switches
from .updating import Memory, breach


class Kernel:
    """`method` is None for error control, or the fixed-step rule "euler" or "rk4"."""

    def __init__(
        self,
        model: Model,
        record: list[Scalar],
        *,
        ramps: Collection[Scalar] = (),
        method: str | None = None,
        checks: bool = True,
        balance: bool = True,
        integrals: bool = True,
    ) -> None:
        self.model, self.record, self.method = model, record, method
        self.checks = model.checks if checks else []
        self.accounts = model.accounts if balance else {}
        # CasADi's integrators want a state.
        self.x = model.x if model.states else ca.SX.sym("idle")
        self.y = ca.vertcat(self.x, model.z)
        moving_keys = {model.t.element_hash(), *keys_in(self.y)}

        flows: dict[Any, ca.SX] = {}
        for device, account in self.accounts.items():
            flows.update({(device, "energy", name): v for name, v in account.flows.items()})
            flows.update({(device, "mass", name): v for name, v in account.mass.items()})
        parts = {
            "ode": (model.ode if model.states else ca.SX(0)).elements(),
            "alg": model.alg.elements(),
            "values": [scalar.value for scalar in record],
            "flows": list(flows.values()),
            "conditions": [u.condition for u in model.updates if u.condition is not None],
            "breaches": [breach(check, model) for check in self.checks],
        }
        assigned = [value for update in model.updates for value in update.assignments.values()]
        stacked = ca.cse(column([*(item for part in parts.values() for item in part), *assigned]))
        reads_time = model.t.element_hash() in keys_in(stacked)
        stacked, known = self._place_inputs(stacked, ramps)
        elements = stacked.elements()
        split = len(elements) - len(assigned)
        self.switches = Switches(column(elements[:split]), () if method else moving_keys)
        frozen = iter(self.switches.expressions)
        parts = {name: [next(frozen) for _ in part] for name, part in parts.items()}

        timed = [*parts["values"], *parts["flows"]]
        graph = Graph(timed)
        depends = graph.depends(moving_keys)
        moving = {e.element_hash() for e, n in zip(timed, graph.outputs, strict=True) if depends[n]}
        values = dict(zip((scalar.name for scalar in record), parts["values"], strict=True))
        integrands, steady = self._place_integrals(
            values if integrals else {}, dict(zip(flows, parts["flows"], strict=True)), moving
        )
        row, self.value_places, _ = distinct([values])
        rates = column([*parts["ode"], *parts["alg"], *integrands])

        read_by_rates = set(keys_in(column([rates, *steady])))
        self._counts["EW_TIMED"] = int(reads_time and model.t.element_hash() in read_by_rates)
        self.memory = Memory(model, self.switches, read_by_rates)
        for when, condition in zip(self.memory.whens, parts["conditions"], strict=True):
            exact = condition.is_op(ca.OP_EQ) and not method
            if exact and not moving_keys.isdisjoint(keys_in(condition)):
                raise ModelError(
                    f"A when() in {when.source} waits for a continuous value to be exactly equal "
                    "to another, which a run would step over. Write >= or <=."
                )
        update = self.memory.update(
            self.x, parts["conditions"], elements[split:], parts["breaches"]
        )
        self.k = ca.vertcat(known, self.memory.vector)
        self._build(rates, column(self.switches.indicators), column(row), column(steady), update)

    def _place_inputs(self, stacked: ca.SX, ramps: Collection[Scalar]) -> tuple[ca.SX, ca.SX]:
        model = self.model
        stored = (a.stored for a in self.accounts.values() if a.stored is not None)
        read = set(keys_in(column([stacked, model.start, *stored])))
        used = [scalar for scalar in model.inputs if scalar.key in read]
        self.inputs = sorted(used, key=lambda scalar: scalar not in ramps)
        self.ramps = sum(scalar in ramps for scalar in used)
        u = column(scalar.symbol for scalar in self.inputs)
        slope, anchor = ca.SX.sym("slope", self.ramps), ca.SX.sym("anchor", self.ramps)
        if self.ramps:
            level = u[: self.ramps]
            stacked = ca.substitute(stacked, level, level + slope * (model.t - anchor))
        return stacked, ca.vertcat(u, slope, anchor)

    def _place_integrals(
        self, values: dict[Any, ca.SX], flows: dict[Any, ca.SX], moving: set[int]
    ) -> tuple[list[ca.SX], list[ca.SX]]:
        """Moving integrands go to the integrator: flows, others under error control, the rest."""

        def select(group: Mapping[Any, ca.SX], moves: bool) -> dict[Any, ca.SX]:
            return {k: v for k, v in group.items() if (v.element_hash() in moving) == moves}

        running = {s.name: values[s.name] for s in self.record if values and is_flow(s.unit)}
        states = set(keys_in(self.x))
        # A state's integral is as exact as the state, so it needs no control of its own.
        derived = {k: v for k, v in values.items() if v.element_hash() not in states}
        # Integrating these makes the steps follow them.
        unsteady = [*self.switches.wavy, *self.model.z.elements()]
        wavy = {("wavy", i): value for i, value in enumerate(unsteady)}
        everything = {**values, **flows}
        integrands, places, ends = distinct(
            [select(running, True), {**select(derived, True), **wavy}, select(everything, True)]
        )
        steady, steady_places, steady_ends = distinct(
            [select(running, False), select(everything, False)]
        )
        self._counts = {"NQFLOW": ends[0], "NSFLOW": steady_ends[0]}
        self._counts["NCONTROLLED"] = self.y.numel() + ends[1]
        self.total_places: Places = dict(places)
        self._running_places = {name: places[name] for name in running if name in places}
        for name, (place, sign) in steady_places.items():
            self.total_places[name] = len(integrands) + place, sign
            if name in running:
                self._running_places[name] = ends[0] + place, sign

        model = self.model
        floors = [0.01 * _size(state) for state in model.states] or [1.0]
        floors += [0.01 * (s.nominal or 1.0) for s in model.algebraics]
        self.floor = np.array(floors + [1e-3] * len(integrands))
        for scalar in self.record:
            if scalar.name in places:
                self.floor[len(floors) + places[scalar.name][0]] = 1e-3 * _typical(scalar)
        return integrands, steady

    def _build(
        self, rates: ca.SX, watch: ca.SX, row: ca.SX, steady: ca.SX, update: list[ca.SX]
    ) -> None:
        model, nx, nz = self.model, self.x.numel(), self.model.z.numel()
        (rates, watch, row), h, held = _hoist([rates, watch, row], ca.vertcat(self.k, model.p))
        (held, steady, *update), c, constants = _hoist([held, steady, *update], model.p)
        residual = column(rates.elements()[nx : nx + nz]) if nz else ca.SX(0, 1)
        step = ca.solve(ca.jacobian(residual, model.z), residual) if nz else residual
        moving = [model.t, self.y, h]
        signatures = {
            "constants": ([model.p], [constants, self.memory.clocks]),
            "hold": ([self.k, c], [held, steady]),
            "rates": (moving, [rates]),
            "watch": (moving, [watch]),
            "row": (moving, [row]),
            "update": ([model.t, self.y, self.k, c], update),
            "newton": (moving, [ca.densify(step), residual]),
        }
        self.functions = {name: ca.Function(name, *both) for name, both in signatures.items()}
        memory, first = self.memory, len(self.inputs) + 2 * self.ramps
        counts = self._counts
        self.running_places: Places = {
            name: (row.numel() + place, sign)
            for name, (place, sign) in self._running_places.items()
        }
        self.sizes: dict[str, int] = {
            "NX": nx, "NZ": nz, "NQ": rates.numel() - nx - nz, "NY": rates.numel(),
            "NS": steady.numel(), "NTOTAL": rates.numel() - nx - nz + steady.numel(),
            "NP": model.p.numel(), "NC": c.numel(), "NH": h.numel(), "NG": watch.numel(),
            "NU": len(self.inputs), "NRAMP": self.ramps, "NK": self.k.numel(),
            "NM": memory.vector.numel(), "ND": len(memory.discretes), "NLOGGED": memory.logged,
            "NACTIVE": memory.active, "NCLOCK": memory.clocks.numel() // 2,
            "K_MEMORY": first, "K_EDGES": first + memory.edges_at,
            "K_TICKS": first + memory.ticks_at, "K_ALARMS": first + memory.alarms_at,
            "NVALUE": row.numel(), "NROW": row.numel() + counts["NQFLOW"] + counts["NSFLOW"],
            "EW_FIXED": int(self.method is not None), **counts,
        }  # fmt: skip

    @functools.cached_property
    def dae(self) -> dict[str, ca.SX]:
        """`rates` in the form that CasADi's integrators take, with `h` as their parameter."""
        nx, nz = self.sizes["NX"], self.sizes["NZ"]
        t, x, z = ca.SX.sym("t"), ca.SX.sym("x", nx), ca.SX.sym("z", nz)
        h = ca.SX.sym("h", self.sizes["NH"])
        rates = self.functions["rates"](t, ca.vertcat(x, z), h).elements()
        ode, alg, quad = column(rates[:nx]), column(rates[nx : nx + nz]), column(rates[nx + nz :])
        return {"t": t, "x": x, "z": z, "p": h, "ode": ode, "alg": alg, "quad": quad}


def _hoist(expressions: list[ca.SX], slow: ca.SX) -> tuple[list[ca.SX], ca.SX, ca.SX]:
    """Replace all that reads only `slow` by symbols; return the rest, the symbols, their values."""
    rest, symbols, values = extract_parametric(column(expressions), slow)
    ends = np.cumsum([0, *(expression.numel() for expression in expressions)]).tolist()
    return list(ca.vertsplit(ca.densify(rest), ends)), column(symbols), column(values)


def _size(state: Scalar) -> float:
    """A state's nominal; without one, 1 or a start value that is smaller."""
    start = abs(state.given) if isinstance(state.given, float) else 0.0
    return state.nominal or min(start or 1.0, 1.0)


def _typical(scalar: Scalar) -> float:
    if scalar.nominal:
        return scalar.nominal
    costs = any(len(base) == 3 and base.isupper() for base, _ in dimension(scalar.unit))
    return 1e-5 if costs else 1.0

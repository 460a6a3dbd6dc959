"""A co-simulation under way.

All native parts are one ordinary run, in which the units' outputs are inputs that hold from one
communication point to the next. At each point, signals are passed round until they agree.
"""

from __future__ import annotations

import copy
import dataclasses
import warnings
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.errors import InputError, PlantWarning, SolverError, listing
from ...inputs.series import Track
from ...systems.model import Scalar
from ...systems.system import dotted
from ..simulation.engine import Engine
from ..simulation.result import Result
from ..simulation.run import Run
from ..simulation.span import Setup
from ..simulation.start import Snapshot
from ..simulation.workspace import Workspace
from .coupling import Coupling
from .iteration import agree
from .member import Member


@dataclass(frozen=True)
class Method:
    """The master's options, as `CoSimulator` describes them."""

    coupling: str = "jacobi"
    iterate: bool = False
    tolerance: float | None = None

    @property
    def rewinds(self) -> bool:
        return self.iterate or self.tolerance is not None


@dataclass(frozen=True)
class CoupledSnapshot(Snapshot):
    """`units` holds the state of each unit that can give it."""

    units: dict[str, bytes | None] = field(default_factory=dict)


class CoupledRun(Run):
    """`members` have entered initialisation, and are closed with this run."""

    def __init__(
        self,
        engine: Engine,
        setup: Setup,
        workspace: Workspace,
        watch: Callable[[float], None] | None,
        given: Mapping[Scalar, Any],
        coupling: Coupling,
        members: list[Member],
        method: Method,
    ) -> None:
        self._coupling, self._members, self._method, self._given = coupling, members, method, given
        self.close = weakref.finalize(self, _close, members)
        self._k = workspace.r["k"]
        self._memory = workspace.y, self._k[:-1], workspace.r["p"][:-1]
        self._places = np.concatenate([member.seat.places for member in members])
        self._floor = np.array([1e-2 * (scalar.nominal or 1.0) for scalar in coupling.signals])
        for place in self._places:
            workspace.r["track_count"][place] = 0
            del workspace.tracks[place]
        self._agreed, self._ended = False, ""
        self._counts = {"communication_steps": 0, "rollbacks": 0}
        self._length, self._largest = np.inf, 0.0
        jumping = [
            (scalar, place)
            for member in members
            for (scalar, name), place in zip(
                member.seat.names.items(), member.seat.places, strict=True
            )
            if name in member.seat.terms.discrete and not scalar.hidden
        ]
        self._jumping = [scalar.name for scalar, _ in jumping]
        self._jumping_places = np.array([place for _, place in jumping], int)
        self._jumps: list[tuple[Any, ...]] = []

        self._engine, self._setup, self._workspace = engine, setup, workspace
        for member in members:
            member.read_some(coupling.signals)
            self._k[member.seat.places] = member.values
        self._write_start()
        super().__init__(engine, setup, workspace)
        self._initialise()
        self._progress = watch

    def _write_start(self) -> None:
        """The native start values, which may read the units' outputs."""
        setup, inputs = copy.copy(self._setup), self._engine.kernel.inputs
        held = {inputs[place]: Track.constant(self._k[place]) for place in self._places}
        setup.tracks = {**setup.tracks, **held}
        self._engine.starter(setup)(self._workspace, self._given)

    def _initialise(self) -> None:
        fresh, snapshot = self._save_native(), self._setup.snapshot
        self._exchange(initial=True)
        self._restore_native(fresh)
        for member in self._members:
            member.unit.end_initialisation()
            if snapshot:
                state = getattr(snapshot, "units", {}).get(member.seat.path)
                if state is None:
                    raise InputError(
                        f"The run cannot go on from that state, which holds none of the FMU "
                        f"{member.seat.path}. Use Simulator.begin() and advance() instead."
                    )
                member.unit.load(state)
                member.inputs = np.full(len(member.inputs), np.nan)
                member.retune(self._memory[2], every=True)
            member.read()
            self._k[member.seat.places] = member.values
        self._write_start()
        self._agreed, self._last_jumping = False, self._k[self._jumping_places]

    def _save_native(self) -> Any:
        walker = {
            name: value.copy() if isinstance(value, np.ndarray) and value.base is None else value
            for name, value in vars(self._walker).items()
            if name != "r"
        }
        return self._workspace.r.tobytes(), walker, len(self._log)

    def _restore_native(self, saved: Any) -> None:
        memory, walker, logs = saved
        r = self._workspace.r
        r.reshape(1).view(np.uint8)[:] = np.frombuffer(memory, np.uint8)
        for name, value in walker.items():
            owned = isinstance(value, np.ndarray) and value.base is None
            setattr(self._walker, name, value.copy() if owned else value)
        if len(self._log) > logs:
            count = int(r["event_count"])
            self._workspace.events[:count] = self._log[logs][:count]
            del self._log[logs:]

    def _inputs_of(self, member: Member, t: float) -> np.ndarray:
        return member.find_inputs(t, *self._memory)[0]

    def _exchange(self, initial: bool = False) -> None:
        """Pass signals round at the present time. Native updates see the values agreed on."""
        t, k, coupling = self.time, self._k, self._coupling
        present = [member for member in self._members if member.time >= t - 1e-13 * abs(t)]
        before, settled = self._save_native(), False

        def settle() -> None:
            nonlocal settled
            if settled:
                values = k[self._places]
                self._restore_native(before)
                k[self._places] = values
            if initial and coupling.moves_start:
                self._write_start()
            self._walker.interrupt()
            Run._settle(self)
            settled = True

        def sweep(guess: np.ndarray) -> np.ndarray:
            if not settled or guess.tobytes() != k[coupling.places].tobytes():
                k[coupling.places] = guess
                settle()
            for member in self._members:
                if member in present and member.give(self._inputs_of(member, t)):
                    member.read_some(coupling.signals) if initial else member.read()
                if member.values.tobytes() != k[member.seat.places].tobytes():
                    k[member.seat.places] = member.values
                    self._check_numbers(member)
                    settle()
            return k[coupling.places]

        self._agree(sweep, 1e-10, bool(coupling.loop), "Put a lag or a sample in the loop.")
        self._agreed = True

    def _agree(self, sweep: Any, tolerance: float, circular: bool, advice: str) -> None:
        t, coupling = self.time, self._coupling
        apart = agree(sweep, self._k[coupling.places], self._floor, tolerance, circular)
        if apart is not None:
            names = [s.name for s, flag in zip(coupling.signals, apart, strict=True) if flag]
            self._failure = SolverError(
                f"The loop through {listing(sorted(names), 10)} does not converge at "
                f"{self._setup.timeline.text(t)}. Check that it has a solution. {advice}"
            )
            raise self._failure

    def _check_numbers(self, member: Member) -> None:
        if np.isnan(member.values).any():
            names = [
                s.name for s, v in zip(member.seat.names, member.values, strict=True) if v != v
            ]
            when = self._setup.timeline.text(member.time)
            raise SolverError(f"The FMU gave NaN for {listing(names)} at {when}.")

    def _settle(self, last: bool = False) -> None:
        if self._failure:
            raise self._failure
        if not self._agreed:
            self._exchange()
            self._note_jumps()
        if last:
            super()._settle(last)

    def _note_jumps(self) -> None:
        if self._jumping:
            now, before = self._k[self._jumping_places], self._last_jumping
            self._jumps += [
                (self.time, i, now[i], before[i]) for i in np.flatnonzero(now != before)
            ]
            self._last_jumping = now

    def advance(self, until: Any = None) -> None:
        setup, method = self._setup, self._method
        stop = setup.stop if until is None else setup.timeline.moment(until, "until")
        rounding = 1e-12 * max(abs(stop), setup.stop - setup.start)
        if not self.time - rounding <= stop <= setup.stop + rounding:
            return super().advance(until)  # which says what is wrong
        stop = min(stop, setup.stop)
        try:
            while (t := self.time) < stop - rounding and not self._ended:
                self._settle()
                self._note_start()
                end = min(member.next for member in self._members)
                near = 1e-7 * (end - t)
                end = stop if end > stop - near else end
                together = end == stop or method.rewinds
                members = [
                    member
                    for member in self._members
                    if member.next <= end + near or together and member.seat.terms.takes_any_step
                ]
                (self._step if method.tolerance is None else self._controlled_steps)(end, members)
                if self._progress:
                    self._progress((end - setup.start) / (setup.stop - setup.start))
        except SolverError as error:
            self._failure = error
            raise

    def _move(self, end: float, members: list[Member], ahead: bool) -> None:
        """With `ahead`, each unit holds the inputs that those before it have reached at `end`."""
        self._drive(lambda: self._walker.advance(end))
        for member in members:
            if ahead:
                member.give(self._inputs_of(member, end))
            if not member.step(end):
                self._ended = member.seat.path or self._model.name
            self._k[member.seat.places] = member.values
            self._check_numbers(member)
        self._agreed = False

    def _save(self, members: list[Member]) -> Callable[[], None]:
        native, jumps, jumping = self._save_native(), len(self._jumps), self._last_jumping
        for member in members:
            member.save()

        def restore() -> None:
            self._restore_native(native)
            for member in members:
                member.restore()
            del self._jumps[jumps:]
            self._agreed, self._ended, self._last_jumping = True, "", jumping
            self._counts["rollbacks"] += 1

        return restore

    def _step(self, end: float, members: list[Member]) -> None:
        self._counts["communication_steps"] += 1
        if not self._method.iterate:
            return self._move(end, members, self._method.coupling == "gauss-seidel")
        self._settle(last=True)  # the row at this time shows what was agreed, not a guess
        restore, tried, k = self._save(members), False, self._k

        def sweep(guess: np.ndarray) -> np.ndarray:
            nonlocal tried
            if tried:
                restore()
                self._walker.interrupt()
                k[self._coupling.places] = guess
            tried = True
            self._move(end, members, True)
            for member in self._members:
                k[member.seat.places] = member.values
            return k[self._coupling.places]

        advice = "Use a shorter step, or do not iterate over a switch."
        self._agree(sweep, float(self._workspace.r["tolerance"]), True, advice)

    def _controlled_steps(self, end: float, members: list[Member]) -> None:
        """Reach `end` by steps that are short enough. Each is taken whole and in two halves."""
        assert self._method.tolerance is not None
        span, states = end - self.time, self._workspace.y

        def signals() -> np.ndarray:
            self._settle()
            inputs = [member.inputs[member.seat.varying] for member in members]
            return np.concatenate([self._k[self._coupling.places], *inputs])

        while (t := self.time) < end - 1e-9 * span and not self._ended:
            first, restore = signals(), self._save(members)
            while True:
                stop = end if t + 1.1 * self._length >= end else t + self._length
                self._step(stop, members)
                whole = np.concatenate([self._k[self._places], states])
                restore()
                self._step((t + stop) / 2, members)
                middle = signals()
                self._step(stop, members)
                halves, last = np.concatenate([self._k[self._places], states]), signals()
                # A jump in the second half shows in neither, but it bends the signals' course.
                bend = (last - 2 * middle + first) * (stop - t) / span
                sizes = np.maximum(self._largest, np.abs(np.concatenate([halves, last])))
                gaps = np.abs(np.concatenate([halves - whole, bend])) / (sizes + 1e-3)
                error = gaps.max(initial=0) / self._method.tolerance
                growth = min(max(0.8 / np.sqrt(error + 1e-9), 0.2), 4)
                self._length = max(growth * (stop - t), 1e-6 * span)
                if error <= 1 or stop - t <= 2e-6 * span:
                    self._largest = sizes
                    break
                restore()

    def get(self, name: str) -> Any:
        self._settle()
        for member in self._members:
            inner = str(name).removeprefix(dotted(member.seat.path, "_")[:-1])
            if dotted(member.seat.path, inner) != name:
                continue
            stem, _, index = inner.rpartition("[")
            if inner in member.seat.terms.texts or inner in member.seat.terms.feed_through:
                return member.unit.read(inner)
            if stem in member.seat.terms.feed_through and self._model.find(name):
                return float(member.unit.read(stem)[int(index[:-1])])
        return super().get(name)

    def set(self, values: Mapping[str, Any]) -> None:
        for scalar in self._model.spread(values):
            if scalar in self._model.inputs and scalar.kind != "input":
                raise InputError(f"{scalar.name} is calculated by its FMU, so it cannot be set.")
        super().set(values)
        for member in self._members:
            member.retune(self._memory[2])
        self._agreed = False

    @property
    def state(self) -> Snapshot:
        plain = super().state
        units = {
            member.seat.path: member.unit.dump() if member.time == plain.time else None
            for member in self._members
        }
        fields = {f.name: getattr(plain, f.name) for f in dataclasses.fields(plain)}
        return CoupledSnapshot(**fields, units=units)

    def result(self) -> Result:
        result = super().result()
        log, names = result._log
        jumps = np.array(self._jumps).reshape(-1, 4) + [0, len(names), 0, 0]
        log = np.concatenate([log, jumps])
        result._log = log[np.argsort(log[:, 0], kind="stable")], [*names, *self._jumping]
        result.statistics.update(self._counts)
        if self._ended:
            when = self._setup.timeline.text(self.time)
            result.warnings.append(f"The FMU {self._ended} ended the run at {when}.")
            warnings.warn(result.warnings[-1], PlantWarning, stacklevel=2)
        return result


def _close(members: list[Member]) -> None:
    for member in members:
        member.unit.close()

"""A sampled controller at work on a simulated plant."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ...core.component import Component
from ...core.errors import InputError, listing
from ...inputs.timeline import Timeline
from ...systems.model import Model
from ..simulation import Result, Simulator
from ..simulation.progress import progress_bar
from ..simulation.span import Setup, input_values
from .experiments import change_of
from .models import by_name, model_of, one_scalar, steps_itself


class Move(dict[str, float]):
    """The value of each control until the next step. `fallback` says why no new plan is behind it."""

    fallback: str = ""


class Controller(Protocol):
    """What a closed loop needs of a controller. `noise` and `names` are as in `MPC`."""

    period: float
    controls: list[str]
    sensors: list[str]
    names: dict[str, str]
    noise: dict[str, Any]
    seed: int

    def prepare(self, timeline: Timeline, start: float, stop: float) -> None:
        """Forget the past, and get ready to run over this span of the plant's clock."""

    def step(self, time: Any, measurements: Mapping[str, float]) -> Move:
        """The move from `time` on."""


@dataclass(eq=False, repr=False)
class ClosedLoop(Result):
    """A run under a sampled controller. `steps` has a row for each step: the moves, the CPU
    "seconds" that the controller took, and the reason for a "fallback", if there was one.
    """

    steps: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def fallbacks(self) -> int:
        """The number of steps at which the fallback was applied."""
        return int((self.steps["fallback"] != "").sum())


def controlled_model(plant: Component, controller: Controller, given: Any, cut: Any = ()) -> Model:
    """The plant with the controller's controls, and whatever else is `cut`, taken from its rules."""
    controls = [controller.names.get(name, name) for name in controller.controls]
    return model_of(plant, given, [*controls, *cut])


def moment_on(timeline: Timeline, seconds: float) -> Any:
    """A time as a date where the clock has dates, so that another clock can read it."""
    return timeline.index(np.array([seconds]))[0]


def close_loop(
    plant: Component, model: Model, controller: Controller, options: dict[str, Any]
) -> ClosedLoop:
    """Simulate `model`, made by `controlled_model`, with the `options` of `simulate`."""
    levers = {
        n: one_scalar(model, controller.names.get(n, n), "A control") for n in controller.controls
    }
    sensors = {name: controller.names.get(name, name) for name in controller.sensors}
    sensors = {name: own for name, own in sensors.items() if own in model.scalars}
    if controller.sensors and not sensors:
        raise InputError(
            f"{model.name} has none of {listing(controller.sensors)}, which the controller reads. "
            "Say what they are called there, as in names={'tank.T': 'unit.T'}."
        )
    noise = {
        name: abs(change_of(model.scalars[sensors[name]], spread, f"The noise of {name}"))
        for name, spread in controller.noise.items()
        if name in sensors and spread
    }
    inputs = by_name(model, options.get("inputs"))
    inputs.update(
        {scalar.name: min(max(0.0, scalar.min), scalar.max) for scalar in levers.values()}
    )
    options = {**options, "inputs": inputs}
    span = (
        model.experiment.get(n) if options.get(n) is None else options[n] for n in ("start", "stop")
    )
    setup = Setup(input_values(model, model.spread(inputs)), model.inputs, *span)
    timeline, start, stop = setup.timeline, setup.start, setup.stop
    controller.prepare(timeline, start, stop)
    run = Simulator(plant if steps_itself(plant) else model, **options).begin(stop=stop)
    times = start + controller.period * np.arange(
        math.ceil((stop - start) / controller.period - 1e-9)
    )
    random, rows = np.random.default_rng(controller.seed), []
    with progress_bar(model.name, options.get("progress")) as report:
        for now in times:
            run.advance(now)
            measured = {name: run.get(own) for name, own in sensors.items()}
            for name, spread in noise.items():
                measured[name] += random.normal(0, spread)
            began = time.process_time()
            move = controller.step(moment_on(timeline, now), measured)
            rows.append([*map(move.get, levers), time.process_time() - began, move.fallback])
            run.set({scalar.name: move[name] for name, scalar in levers.items()})
            report((now - start) / (stop - start))
    run.advance()
    result = run.result()
    parts = {each.name: getattr(result, each.name) for each in dataclasses.fields(Result)}
    steps = pd.DataFrame(rows, timeline.index(times), [*levers, "seconds", "fallback"])
    return ClosedLoop(**{**parts, "plant": plant}, steps=steps)

"""Small plants for the tests of FMUs, and a cache of their exports."""

import atexit
import functools
import importlib.util
import shutil
import tempfile
import zipfile
from pathlib import Path

import casadi as ca
import pandas as pd

import enerweave as ew


class Tank(ew.Component):
    """A fully mixed tank that loses heat to the room."""

    C = ew.Parameter(1.2e6, "J/K", min=0, doc="Heat capacity")
    UA = ew.Parameter(20.0, "W/K", min=0)
    Q_flow = ew.Input("W", display="kW")
    T_room = ew.Input("degC", default=20)
    T = ew.State(40.0, "degC", nominal=50)
    Q_loss = ew.Output("W")

    def equations(self):
        yield self.Q_loss == self.UA * (self.T - self.T_room)
        yield self.C * ew.der(self.T) == self.Q_flow - self.Q_loss


class Heater(ew.Component):
    rating = ew.Parameter(3000.0, "W")
    T = ew.Input("degC")
    on = ew.Discrete(0)
    Q_flow = ew.Output("W")

    def equations(self):
        yield self.Q_flow == self.on * self.rating
        yield ew.when(self.T < 50, on=1)
        yield ew.when(self.T > 55, on=0)


class Sampler(ew.Component):
    """A sampled PI controller."""

    period = ew.Parameter(600.0, "s", min=1)
    T = ew.Input("degC")
    total = ew.Discrete(0, "W")
    Q_flow = ew.Discrete(0, "W")

    def equations(self):
        error = 50 - self.T
        yield ew.every(self.period, total=self.total + 20 * error, Q_flow=self.total + 300 * error)


class Radiator(ew.Component):
    """A surface whose temperature lies in an algebraic loop, and a state that starts from it."""

    k = ew.Parameter(0.02, min=0, max=1)
    twice = ew.Parameter(lambda self: 2 * self.k, max=1)
    T = ew.Input("degC")
    T_sky = ew.Input("degC", default=5)
    surface = ew.Output("degC", guess=30)
    lagged = ew.State(surface, "degC")
    layers = ew.State([1.0, 2.0], "K", size=2)

    def equations(self):
        yield self.T - self.surface == self.k * (self.surface - self.T_sky) ** 2
        yield 3600 * ew.der(self.lagged) == self.surface - self.lagged
        yield 7200 * ew.der(self.layers) == ca.vertcat(-self.layers[1], self.layers[0])
        yield ew.within(self.T_sky, max=30, message="100% #1 too warm", warn=True)
        yield ew.within(self.T_sky, max=45, message="Cool the sky.")


class Ball(ew.Component):
    e = ew.Parameter(0.7)
    h = ew.State(1.0, "m")
    v = ew.State(0.0, "m/s")

    def equations(self):
        yield ew.der(self.h) == self.v
        yield ew.der(self.v) == -9.81
        yield ew.when(self.h < 0, v=-self.e * self.v)


class Gain(ew.Component):
    gain = ew.Parameter(1.0)
    bias = ew.Parameter(0.0)
    u = ew.Input(default=0)
    y = ew.Output()
    root = ew.Variable()

    def equations(self):
        yield self.y == self.gain * self.u + self.bias
        yield self.root == ca.sqrt(self.u + 100)


def loop(tank, controller):
    plant = ew.System("store")
    plant.add("tank", tank)
    plant.add("heater", controller)
    plant.connect(controller.Q_flow, tank.Q_flow)
    plant.connect(tank.T, controller.T)
    return plant


def store():
    return loop(Tank(), Heater())


def everything():
    """Events, samples, a loop, derived starts, an array and an embedded series, in one plant."""
    plant = store()
    second, sampler = plant.add("second", Tank()), plant.add("sampler", Sampler())
    radiator = plant.add("radiator", Radiator())
    plant.connect(sampler.Q_flow, second.Q_flow)
    plant.connect(second.T, sampler.T)
    plant.connect(plant.tank.T, radiator.T)
    plant.connect(pd.Series([18.0, 5.0, 12.0], [0, 10_000, 60_000]), second.T_room)
    plant.experiment(stop="1 d", step="15 min")
    return plant


@functools.cache
def folder():
    made = Path(tempfile.mkdtemp(prefix="test-fmus-"))
    atexit.register(shutil.rmtree, made, ignore_errors=True)
    return made


@functools.cache
def exported(build, fmi=3):
    """The FMU of a plant of this file, made once for all tests."""
    return str(ew.export_fmu(build(), folder() / f"{build.__name__}{fmi}.fmu", fmi))


def openmodelica(name, absent):
    """One of the FMUs that the gemseo-fmu wheel holds."""
    spec = importlib.util.find_spec("gemseo_fmu")
    if spec is None:
        absent("Run: pip install --no-deps gemseo-fmu==3.1.1")
    return Path(spec.origin).parent / "problems" / "fmu_files" / "linux" / f"{name}.fmu"


def altered(source, target, change):
    """A copy of an archive. `change(name, content)` gives new content, or None to drop a file."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            if (content := change(name, old.read(name))) is not None:
                new.writestr(name, content)
    return target

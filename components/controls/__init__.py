"""Controllers and signal blocks."""

from .arithmetic import Gain, Limiter, Lookup, Product, Sum, Switch
from .cogeneration import CogenerationController
from .differential import DifferentialController
from .dynamics import Delay, Derivative, Integrator, Lag, RateLimiter, Sampler, Sensor
from .heating_curve import HeatingCurve
from .pid import PID
from .sources import Pulse, Ramp, Sine
from .staging import Staging
from .thermostat import Thermostat
from .timing import TimeProgram, Timer

__all__ = [
    "PID", "CogenerationController", "Delay", "Derivative", "DifferentialController", "Gain",
    "HeatingCurve", "Integrator", "Lag", "Limiter", "Lookup", "Product", "Pulse", "Ramp",
    "RateLimiter", "Sampler", "Sensor", "Sine", "Staging", "Sum", "Switch", "Thermostat",
    "TimeProgram", "Timer",
]  # fmt: skip

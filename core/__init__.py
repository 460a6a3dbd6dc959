"""The modelling language."""

from .clock import calendar, time
from .component import Component
from .declarations import Discrete, Input, Output, Parameter, Setting, State, Variable
from .errors import Error, Infeasible, InputError, ModelError, PlantWarning, SolverError
from .maths import all_of, any_of, clip, maximum, minimum, step, upwind, where
from .media import GLYCOL, WATER, Medium
from .operators import delay, der
from .ports import FluidPort, HeatPort, PowerPort
from .statements import energy, every, when, within
from .tables import lookup
from .units import ZERO_CELSIUS, to_number

__all__ = [
    "GLYCOL", "WATER", "ZERO_CELSIUS", "Component", "Discrete", "Error", "FluidPort", "HeatPort",
    "Infeasible", "Input", "InputError", "Medium", "ModelError", "Output", "Parameter",
    "PlantWarning", "PowerPort", "Setting", "SolverError", "State", "Variable", "all_of", "any_of",
    "calendar", "clip", "delay", "der", "energy", "every", "lookup", "maximum", "minimum", "step",
    "time", "to_number", "upwind", "when", "where", "within",
]  # fmt: skip

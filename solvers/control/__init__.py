"""The control engineer's bench: linearise, tune, calibrate, estimate, control and compare."""

from .calibration import calibrate
from .comparison import compare
from .experiments import relay_test, step_test
from .forecast import ForecastNoise
from .gradient import gradient
from .kalman import KalmanFilter
from .linearization import linearize
from .loops import tune_loop
from .measurements import Experiment
from .moving_horizon import MovingHorizon
from .mpc import MPC
from .process import Process
from .steady import steady_state
from .tuning import tune

__all__ = [
    "MPC", "Experiment", "ForecastNoise", "KalmanFilter", "MovingHorizon", "Process", "calibrate",
    "compare", "gradient", "linearize", "relay_test", "steady_state", "step_test", "tune",
    "tune_loop",
]  # fmt: skip

"""The benchmark plant as a PythonFMU slave, with SciPy inside: the peer of `fmus.py`."""

import numpy as np
from pythonfmu import Fmi2Causality, Fmi2Slave, Real
from scipy.integrate import solve_ivp


class PythonPlant(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        import simulation  # the hand-written rates and events of that benchmark

        self.plant = simulation
        self.G = self.T_air = self.draw = 0.0
        self.y, self.on = np.r_[np.full(10, 50.0), 0, 0], [0, 0]
        for name in ("G", "T_air", "draw"):
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        outputs = {"E": lambda: 3.6e6 * self.y[11], "T_collector": lambda: self.y[10]}
        outputs.update({f"T[{i}]": lambda i=i: self.y[i] for i in range(10)})
        for name, getter in outputs.items():
            self.register_variable(Real(name, causality=Fmi2Causality.output, getter=getter))

    def exit_initialization_mode(self):
        self.y[10] = self.T_air

    def do_step(self, t, length):
        plant, end = self.plant, t + length
        events = [plant.pump_switches, plant.heat_pump_switches]
        for event in events:
            event.terminal, event.direction = True, -1
        options = {"method": "LSODA", "rtol": plant.TOLERANCE, "atol": plant.TOLERANCE / 100}
        while t < end:
            held = self.G, self.T_air, self.draw, *self.on
            solution = solve_ivp(plant.rates, (t, end), self.y, events=events, args=held, **options)
            t, self.y = solution.t[-1], solution.y[:, -1]
            for i, found in enumerate(solution.t_events):
                self.on[i] ^= len(found)
        return True

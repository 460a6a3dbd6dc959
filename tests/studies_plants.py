"""A plant with a closed-form answer, for the tests of the study layer."""

import numpy as np

import enerweave as ew

DAY = 86400.0


class Store(ew.Component):
    C = ew.Parameter(1e6, "J/K", min=1)
    UA = ew.Parameter(10.0, "W/K", min=0)
    rating = ew.Parameter(500.0, "W")
    T_room = ew.Input("degC", default=20)
    T = ew.State(20.0, "degC")
    Q_flow = ew.Output("W")

    def equations(self):
        yield self.Q_flow == self.rating
        yield self.C * ew.der(self.T) == self.Q_flow - self.UA * (self.T - self.T_room)
        yield ew.within(self.T, max=150, message="The store boils.")


def build(insulation=10.0):
    plant = ew.System("store")
    plant.add("tank", Store(UA=insulation))
    plant.experiment(stop="1 d", step="6 h", tolerance=1e-9)
    return plant


def final_temperature(rating=500.0, UA=10.0, C=1e6, T_room=20.0):
    steady = T_room + rating / UA
    return steady + (20 - steady) * np.exp(-UA * DAY / C)


def indicators(result, price=0.2):
    cost = price * result.integral("tank.Q_flow", "kWh")
    return {"cost": cost, "T": result["tank.T"].iloc[-1]}


def batch_indicators(batch, price=0.2):
    return {"cost": price * batch.integral("tank.Q_flow", "kWh"), "T": batch.final("tank.T")}


def evaluator(plant=build, **options):
    options.setdefault("solver", "casadi")
    return ew.studies.Evaluator(
        plant, batch_indicators, totals=["tank.Q_flow", "tank.T"], **options
    )

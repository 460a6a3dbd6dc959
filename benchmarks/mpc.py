"""Time a step of economic MPC against do-mpc, in closed loop on the same plant.

    python benchmarks/mpc.py [--steps 48]
    python benchmarks/mpc.py --memory [--steps 1000]

Both plan 24 h ahead in 96 intervals of Radau collocation, with IPOPT at the same tolerance.
"""

import argparse
import gc
import time

import casadi as ca
import numpy as np
from heat_pump_day import STEP, HeatPumpPlant, inputs, rule, state_problem
from optimal_control import SCALES, STATES, do_mpc, peer_equations, simulated_rule

import enerweave as ew
from enerweave.solvers.optimal.ipopt import settings

DATA = ["G", "T_air", "draw", "price"]

TUNED = settings(35 * 96) | {"tol": 1e-5, "max_iter": 500}  # as enerweave chooses for this size
LATER = {"mu_init": 1e-3}  # from the last solution, a smaller barrier saves a quarter of the time
WARM = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-6,
    "warm_start_bound_push": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
}


class DoMpc:
    """do-mpc with scaling, a simulated first guess and tuned IPOPT options.

    With `shifted` it also gets what do-mpc does not offer: the last solution and its multipliers are
    moved on by one interval, and IPOPT starts warm from them.
    """

    def __init__(self, data, shifted):
        self.table, self.shifted = np.column_stack([data[name] for name in DATA]), shifted
        model = do_mpc.model.Model("continuous")
        x, u = model.set_variable("_x", "x", (12, 1)), model.set_variable("_u", "u", (2, 1))
        known = model.set_variable("_tvp", "known", (4, 1))
        model.set_rhs("x", peer_equations(x, *ca.vertsplit(u), *ca.vertsplit(known)))
        model.setup()

        self.mpc = mpc = do_mpc.controller.MPC(model)
        mpc.set_param(n_horizon=96, t_step=STEP, collocation_deg=3, collocation_ni=1)
        mpc.set_param(store_lagr_multiplier=False, nlpsol_opts=self.options(TUNED))
        mpc.set_objective(mterm=100 * model.x["x"][11], lterm=ca.SX(0))
        mpc.set_rterm(u=0)
        mpc.scaling["_x", "x"] = SCALES
        low, high = np.array([50] + [0] * 9 + [-30, -np.inf]), np.array([95] * 10 + [150, np.inf])
        mpc.bounds["lower", "_x", "x"], mpc.bounds["upper", "_x", "x"] = low, high
        mpc.bounds["lower", "_u", "u"], mpc.bounds["upper", "_u", "u"] = 0, 1
        template = mpc.get_tvp_template()

        def forecast(now):
            first = round(float(np.ravel(now)[0]) / STEP)
            template.master = ca.DM(self.table[first : first + 97].ravel())
            return template

        mpc.set_tvp_fun(forecast)
        mpc.prepare_nlp()
        mpc.lb_opt_x["_x", 96], mpc.ub_opt_x["_x", 96] = ca.DM(low), ca.DM(high)
        mpc.lb_opt_x["_x", 96, 0, -1] = np.maximum(low, [0] + [45] * 5 + [-np.inf] * 6)
        mpc.create_nlp()
        self.guess()
        self.later = ca.nlpsol(
            "later", "ipopt", mpc.nlp, self.options(TUNED | (WARM if shifted else LATER))
        )
        self.iterations, self.fallbacks = [], 0

    @staticmethod
    def options(ipopt):
        return {"print_time": False, **{f"ipopt.{name}": value for name, value in ipopt.items()}}

    def guess(self):
        """The same rule that enerweave starts from, simulated."""
        states, moves = simulated_rule(self.table[:96])
        self.mpc.x0 = states[0]
        self.mpc.set_initial_guess()
        points = np.repeat(states / SCALES, 5, axis=0)
        self.mpc.opt_x_num.master = ca.DM(np.concatenate([points.ravel(), moves.ravel()]))

    def shift(self):
        mpc, per_state, states = self.mpc, 5 * 12, 97 * 5 * 12

        def moved(values, size):
            return np.concatenate([values[size:], values[-size:]])

        def variables(vector):
            values = ca.DM(vector).full().ravel()
            return np.concatenate([moved(values[:states], per_state), moved(values[states:], 2)])

        start = variables(mpc.opt_x_num.cat)
        start[11:states:12] -= start[per_state - 1]  # the cost counts from the new start
        mpc.opt_x_num.master, mpc.lam_x_num = ca.DM(start), variables(mpc.lam_x_num)
        prices = mpc.lam_g_num.full().ravel()
        mpc.lam_g_num = np.concatenate([prices[:12], moved(prices[12:], per_state)])

    def step(self, now, measurements):
        if self.shifted and self.iterations:
            self.shift()
        if self.iterations:
            self.mpc.S = self.later
        u, v = (
            self.mpc.make_step(np.array([*map(measurements.get, STATES), 0.0])).ravel().clip(0, 1)
        )
        self.iterations.append(self.mpc.solver_stats["iter_count"])
        self.fallbacks += not self.mpc.solver_stats["success"]
        return {"u": u, "v": v}


def ours(data):
    plant, problem = state_problem(data)
    return ew.MPC(problem, guess=rule(plant.T, plant.T_collector))


class Loop:
    """One controller on its own copy of the exact plant."""

    def __init__(self, controller, data, steps):
        self.controller, self.prices, self.seconds = controller, data["price"], []
        fed = {"u": 0, "v": 0, **{name: data[name] for name in DATA[:3]}}
        simulator = ew.Simulator(HeatPumpPlant(), STEP * steps, STEP, fed, record=["P", "T"])
        self.run = simulator.begin()

    def step(self):
        measured = {name: self.run.get(name) for name in STATES}
        began = time.process_time()
        move = self.controller.step(self.run.time, measured)
        self.seconds.append(time.process_time() - began)
        self.run.set(move)
        self.run.advance(self.run.time + STEP)

    def summary(self):
        result = self.run.result()
        energy = np.diff(result.cumulative("P"))
        cost, end = energy @ self.prices.iloc[: len(energy)], result["T"].iloc[-1].mean()
        return f"{cost:9.5f} {end:9.3f} {result['T[0]'].min():8.2f} {self.controller.fallbacks:7}"


def race(steps):
    data = inputs(2 + steps // 96)
    controllers = {
        "enerweave": ours(data),
        "do-mpc, tuned": DoMpc(data, False),
        "do-mpc, tuned and shifted": DoMpc(data, True),
    }
    loops = {name: Loop(controller, data, steps) for name, controller in controllers.items()}
    for _ in range(steps):  # in turns, so that all meet the same load on the machine
        for loop in loops.values():
            loop.step()
    print(
        f"{steps} steps, CPU s          median   worst  ratio  cost EUR  mean end  min top  failed"
    )
    for name, loop in loops.items():
        median, worst = np.median(loop.seconds), max(loop.seconds)
        ratio = median / np.median(loops["enerweave"].seconds)
        print(f"{name:26} {median:7.3f} {worst:7.2f} {ratio:6.1f} {loop.summary()}")


def memory(steps):
    import psutil

    data = inputs(2 + steps // 96)
    loop = Loop(ours(data), data, steps)
    for k in range(1, steps + 1):
        loop.step()
        if k % max(steps // 5, 1) == 0:
            gc.collect()
            print(f"after {k:5} steps: {psutil.Process().memory_info().rss / 1e6:.1f} MB resident")
    print(f"median {np.median(loop.seconds):.3f} s, {loop.controller.fallbacks} fallbacks")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int)
    parser.add_argument("--memory", action="store_true", help="watch enerweave's memory instead")
    arguments = parser.parse_args()
    memory(arguments.steps or 1000) if arguments.memory else race(arguments.steps or 48)

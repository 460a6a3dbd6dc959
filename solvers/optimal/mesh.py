"""How the horizon is cut into elements, and where in each the equations are imposed."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ..problems.scenario import Scenario

METHODS = ("radau", "legendre", "euler", "shooting")

BEGIN, END = 0, -1
"""The stations at an element's two ends. Its points lie between them."""

POINTS = slice(1, -1)


@dataclass(frozen=True)
class Scheme:
    """The `points` in [0, 1] at which an element's rates are taken, and their `weights`.

    A polynomial through the start and the points has the slopes ``slopes @ values`` there, and the
    end value ``ends @ values``.
    """

    method: str
    points: np.ndarray
    weights: np.ndarray
    slopes: np.ndarray
    ends: np.ndarray

    @property
    def explicit(self) -> bool:
        """Whether an element's end follows directly from its start."""
        return self.method in ("euler", "shooting")


@functools.cache
def scheme(method: str, degree: int) -> Scheme:
    """Collocation at Radau or Legendre points, or one explicit step."""
    if method in ("euler", "shooting"):
        return Scheme(method, np.zeros(1), np.ones(1), np.empty((0, 0)), np.empty(0))
    points = (
        np.array(ca.collocation_points(degree, method)) if degree < 10 else _roots(method, degree)
    )
    knots = np.append(0.0, points)
    apart = knots[:, None] - knots + np.eye(degree + 1)
    barycentric = 1 / apart.prod(axis=1)
    slopes = barycentric / barycentric[:, None] / apart
    np.fill_diagonal(slopes, 0.0)
    np.fill_diagonal(slopes, -slopes.sum(axis=1))
    ends = np.array([np.prod(np.delete(1 - knots, i)) for i in range(degree + 1)]) * barycentric
    # A state's gain over the element is the weighted sum of its slopes.
    weights = np.linalg.solve(slopes[1:, 1:].T, ends[1:])
    return Scheme(method, points, weights, slopes[1:], ends)


def _roots(method: str, degree: int) -> np.ndarray:
    series = np.zeros(degree + 1)
    series[-2:] = -float(method == "radau"), 1.0
    roots = (np.sort(np.polynomial.legendre.legroots(series).real) + 1) / 2
    return np.append(roots[:-1], 1.0) if method == "radau" else roots


class Mesh:
    """`edges` bound the control intervals and `nodes` the elements, in seconds after the start.

    Each element has stations: its beginning, its points and its end. Arrays over the mesh have a
    row for each element and a column for each station.
    """

    def __init__(self, edges: np.ndarray, cuts: np.ndarray, scheme: Scheme) -> None:
        self.edges, self.scheme = edges, scheme
        tiny = 1e-7 * np.diff(edges).min()
        cuts = np.unique(cuts)
        cuts = cuts[np.diff(cuts, prepend=-np.inf) > tiny]
        self.nodes = np.union1d(edges, cuts[np.abs(cuts - edges[nearest(edges, cuts)]) > tiny])
        self.lengths = np.diff(self.nodes)
        self.count = len(self.lengths)
        self.interval = np.searchsorted(edges, self.nodes[:-1], "right") - 1
        """The control interval of each element."""
        self.firsts = np.searchsorted(self.nodes, edges[:-1])
        """The first element of each control interval."""
        self.stations = np.concatenate([[0.0], scheme.points, [1.0]])
        self.times = self.nodes[:-1, None] + self.lengths[:, None] * self.stations
        starts, spans = edges[self.interval, None], np.diff(edges)[self.interval, None]
        self.shares = (self.times - starts) / spans
        """How far each station lies through its control interval."""
        self.weights = self.lengths[:, None] * scheme.weights
        """The seconds that each point stands for."""

    def data(self, scenario: Scenario) -> np.ndarray:
        """Time and the given inputs at each station.

        Held inputs enter by their mean over the element, so that a short draw is not lost. Times
        stay just inside their element, so that a jump at a node belongs to the right side.
        """
        start, inputs = scenario.edges[0], scenario.flat.data
        inset = np.maximum(
            1e-11 * self.lengths, 8 * np.spacing(abs(start) + self.nodes[-1] + 86400)
        )
        low, high = (self.nodes[:-1] + inset)[:, None], (self.nodes[1:] - inset)[:, None]
        table = np.empty((*self.times.shape, 1 + len(inputs)))
        table[..., 0] = start + self.times.clip(low, high)
        for i, scalar in enumerate(inputs, 1):
            track = scenario.tracks[scalar]
            if len(track.values) == 1:
                table[..., i] = track.values[0]
            elif track.ramp and self.scheme.method != "shooting":
                table[..., i] = track.at(table[..., 0])
            else:
                table[..., i] = track.means(start + self.nodes)[:, None]
        return table

    def station_at(self, seconds: float) -> tuple[int, int]:
        """The element and station of a node: what begins there, or at the stop what ends there."""
        node = int(nearest(self.nodes, seconds))
        return (node, BEGIN) if node < self.count else (node - 1, END)


def nearest(times: np.ndarray, wanted: np.ndarray | float) -> np.ndarray:
    """The place of the nearest of some rising times."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)

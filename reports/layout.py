"""Placing a graph's nodes on a grid, so that lines are short and seldom cross."""

from __future__ import annotations

import functools
import math
import random
from collections import defaultdict

Cell = tuple[int, int]

_MOST_ARRANGED = 40


def place(names: list[str], links: list[tuple[str, str, float]]) -> dict[str, Cell]:
    """A cell for each name, by seeded annealing. Large graphs keep the order of their names."""
    columns = max(math.ceil(1.3 * math.sqrt(len(names))), 1)
    rows = math.ceil(1.15 * len(names) / columns)
    grid = [(x, y) for y in range(rows) for x in range(columns)]
    cells = dict(zip(names, grid, strict=False))
    if links and len(names) <= _MOST_ARRANGED:
        cells = _anneal(cells, grid, links)
    xs, ys = (sorted({cell[axis] for cell in cells.values()}) for axis in (0, 1))
    return {name: (x - xs[0], y - ys[0]) for name, (x, y) in cells.items()}


def _anneal(
    cells: dict[str, Cell], grid: list[Cell], links: list[tuple[str, str, float]]
) -> dict[str, Cell]:
    weights: dict[tuple[str, ...], float] = defaultdict(float)
    for start, end, weight in links:
        weights[tuple(sorted((start, end)))] += weight

    def cost(layout: dict[str, Cell]) -> float:
        taken, total = set(layout.values()), 0.0
        lines = [(layout[start], layout[end]) for start, end in weights]
        for i, (line, weight) in enumerate(zip(lines, weights.values(), strict=True)):
            length, passed = _course(*line)
            total += weight * length + (8 + 6 * weight) * len(passed & taken)
            total += 2 * sum(_cross(line, other) for other in lines[:i])
        return total

    chance, names = random.Random(1), list(cells)
    best = now = cost(cells), cells
    rounds = min(400 * len(names), 1_500_000 // len(weights) ** 2)
    for done in range(rounds):
        name, target = chance.choice(names), chance.choice(grid)
        trial = {n: now[1][name] if cell == target else cell for n, cell in now[1].items()}
        trial[name] = target
        value = cost(trial)
        if value - now[0] < -5 * (1 - done / rounds) ** 2 * math.log(1 - chance.random()):
            now = value, trial
            best = now if value < best[0] else best
    return best[1]


@functools.cache
def _course(a: Cell, b: Cell) -> tuple[float, frozenset[Cell]]:
    """A line's length, with slants counting extra, and the cells whose boxes it would cut."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    points = [(a[0] + dx * i / 24, a[1] + dy * i / 24) for i in range(24)]
    inside = ((x, y) for x, y in points if abs(x - round(x)) < 0.36 and abs(y - round(y)) < 0.26)
    passed = frozenset((round(x), round(y)) for x, y in inside) - {a, b}
    return math.hypot(dx, 0.9 * dy) + 0.25 * bool(dx and dy), passed


@functools.lru_cache(maxsize=200_000)
def _cross(one: tuple[Cell, Cell], other: tuple[Cell, Cell]) -> bool:
    def straddles(line: tuple[Cell, Cell], ends: tuple[Cell, Cell]) -> bool:
        (x, y), (to_x, to_y) = line
        first, second = ((to_x - x) * (q - y) - (to_y - y) * (p - x) for p, q in ends)
        return first * second < 0

    return straddles(one, other) and straddles(other, one)

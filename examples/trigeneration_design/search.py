"""The publication's search: binary NSGA-II that starts from the single-objective optima."""

from dataclasses import dataclass

import numpy as np

import enerweave as ew


@dataclass(frozen=True)
class BinarySearch:
    """Tournaments of two, one-point crossover and one flipped bit a design on average.

    The settings are not published. Two steps in the publication's list are no part of NSGA-II, and
    are options here. `gpsiff` ranks a design by how many it dominates less how many dominate it.
    `local_search` groups the parents around each objective's best, and redraws the bits in which a
    group's members differ.
    """

    population: int = 100
    generations: int = 100
    crossover: float = 0.9
    gpsiff: bool = False
    local_search: bool = False

    def __call__(self, search: ew.studies.Search) -> None:
        rng, size = search.rng, self.population
        widths = [int(count - 1).bit_length() for count in search.space.counts]
        variable = np.repeat(np.arange(len(widths)), widths)
        place = np.concatenate([np.arange(width)[::-1] for width in widths])
        weights = (variable[:, None] == np.arange(len(widths))) * 2 ** place[:, None]

        def scores(bits: np.ndarray) -> np.ndarray:
            return search.evaluate(search.space.snap(bits @ weights)).objectives

        search.expect(size * (self.generations + 1))
        bits = rng.random((size, len(place))) < 0.5
        for i in range(len(search.goals.objectives) if search.evaluations else 0):
            bits[i] = search.best(i).astype(int)[variable] >> place & 1
        objectives = scores(bits)
        for _ in range(self.generations):
            order = self._ranking(objectives)[:size]
            bits, objectives = bits[order], objectives[order]
            children = self._children(bits, rng)
            if self.local_search:
                children = np.vstack([children, _redrawn(bits, objectives, rng)])
            bits = np.vstack([bits, children])
            objectives = np.vstack([objectives, scores(children)])
            distinct = np.unique(objectives, axis=0, return_index=True)[1]
            bits, objectives = bits[distinct], objectives[distinct]

    def _ranking(self, objectives: np.ndarray) -> np.ndarray:
        from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
        from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

        objectives = np.minimum(objectives, 1e100)
        if self.gpsiff:
            no_worse = (objectives[:, None] <= objectives).all(axis=2)
            rank = no_worse.sum(axis=0) - no_worse.sum(axis=1)
        else:
            rank = NonDominatedSorting().do(objectives, return_rank=True)[1]
        crowding = np.zeros(len(rank))
        for level in np.unique(rank):
            crowding[rank == level] = calc_crowding_distance(objectives[rank == level])
        return np.lexsort((-crowding, rank))

    def _children(self, ranked: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        size, length = self.population, ranked.shape[1]
        first, second = ranked[rng.integers(len(ranked), size=(2, 2, size)).min(axis=0)]
        cuts = np.where(rng.random(size) < self.crossover, rng.integers(length + 1, size=size), 0)
        crossed = np.where(np.arange(length) < cuts[:, None], first, second)
        return np.asarray(crossed ^ (rng.random((size, length)) < 1 / max(length, 1)))


def _redrawn(bits: np.ndarray, objectives: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    leaders = bits[objectives.argmin(axis=0)]
    nearest = leaders[(bits[:, None] != leaders).sum(axis=2).argmin(axis=1)]
    return np.where(rng.random(bits.shape) < 0.5, bits, nearest)

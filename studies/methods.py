"""The search methods that every study knows by name."""

from __future__ import annotations

import dataclasses

from .evolution import Evolution, Polish
from .metaheuristics import Annealing, Genetic, GeneticPareto, ParetoLocalSearch, TabuSearch
from .sampling import KINDS, Grid, Sample, Sequence
from .search import Method, Search
from .surrogate import SurrogateSearch

_SMALL = 2000
"""A space of no more designs than this is simply enumerated."""


def automatic(search: Search) -> None:
    """All designs of a small space. Otherwise evolution, and then a polish of each optimum."""
    if search.space.size <= (search.budget or _SMALL):
        Grid()(search)
        return
    method = Evolution()
    if search.budget:
        size = min(method.population, max(4, search.budget // 8))
        generations = max(1, int(0.8 * search.budget / size))
        method = dataclasses.replace(method, population=size, generations=generations)
    method(search)
    Polish()(search)


def named_methods() -> dict[str, Method]:
    """Each method with its usual settings."""
    return {
        "auto": automatic,
        "grid": Grid(),
        **{kind: Sample(kind) for kind in KINDS},
        "evolution": Evolution(),
        "nsga2": Evolution(),
        "ts": TabuSearch(),
        "ga": Genetic(),
        "sa": Annealing(),
        "ga+ts": Sequence(Genetic(), TabuSearch(20)),
        "sa+ts": Sequence(Annealing(), TabuSearch(20)),
        "nsga2+ls": Sequence(GeneticPareto(), ParetoLocalSearch()),
        "surrogate": SurrogateSearch(),
    }

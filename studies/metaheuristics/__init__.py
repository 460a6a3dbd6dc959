"""Searches over listed values: tabu search, annealing, genetic algorithms and local search."""

from .annealing import Annealing
from .comparison import Comparison, compare_methods
from .genetic import Genetic, GeneticPareto
from .local import ParetoLocalSearch, TabuSearch

__all__ = [
    "Annealing", "Comparison", "Genetic", "GeneticPareto", "ParetoLocalSearch", "TabuSearch",
    "compare_methods",
]  # fmt: skip

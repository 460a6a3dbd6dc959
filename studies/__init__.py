"""Design studies: economics, sweeps, searches, fronts and risk, for any plant."""

from .batch import Batch
from .economics import CostCurve, Finance
from .evaluation import vectorized
from .evolution import Evolution, Polish
from .goals import Constraint
from .impacts import emission_reduction, emissions, primary_energy, primary_energy_saving
from .metaheuristics import (
    Annealing,
    Genetic,
    GeneticPareto,
    ParetoLocalSearch,
    TabuSearch,
    compare_methods,
)
from .outcome import Outcome
from .pareto import compromise, hypervolume, nondominated
from .plants import Evaluator
from .reliability import Failures, PetriNet, Reliability, ReliabilityOutcome
from .risk import Risk, RiskStudy, stochastic_dominance
from .sampling import Given, Grid, Sample, Sequence
from .search import Search
from .sensitivity import sobol_indices, tornado
from .space import Categorical, Continuous, Integer, Listed, Space
from .study import Study, sweep
from .surrogate import Surrogate, SurrogateSearch
from .uncertainty import Noise, Seed, Uncertainty, lognormal, triangular

__all__ = [
    "Annealing", "Batch", "Categorical", "Constraint", "Continuous", "CostCurve", "Evaluator",
    "Evolution", "Failures", "Finance", "Genetic", "GeneticPareto", "Given", "Grid", "Integer",
    "Listed", "Noise", "Outcome", "ParetoLocalSearch", "PetriNet", "Polish", "Reliability",
    "ReliabilityOutcome", "Risk", "RiskStudy", "Sample", "Search", "Seed", "Sequence", "Space",
    "Study", "Surrogate", "SurrogateSearch", "TabuSearch", "Uncertainty", "compare_methods",
    "compromise", "emission_reduction", "emissions", "hypervolume", "lognormal", "nondominated",
    "primary_energy", "primary_energy_saving", "sobol_indices", "stochastic_dominance", "sweep",
    "tornado", "triangular", "vectorized",
]  # fmt: skip

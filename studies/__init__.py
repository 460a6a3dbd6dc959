"""Design studies: economics, sweeps, searches, fronts and risk, for any plant."""

from .economics import CostCurve, Finance
from .evaluation import vectorized
from .evolution import Evolution, Polish
from .goals import Constraint
from .impacts import emission_reduction, emissions, primary_energy, primary_energy_saving
from .outcome import Outcome
from .pareto import compromise, hypervolume, nondominated
from .plants import Batch, Evaluator
from .sampling import Given, Grid, Sample, Sequence
from .search import Search
from .space import Categorical, Continuous, Integer, Listed, Space
from .study import Study, sweep

__all__ = [
    "Batch", "Categorical", "Constraint", "Continuous", "CostCurve", "Evaluator", "Evolution",
    "Finance", "Given", "Grid", "Integer", "Listed", "Outcome", "Polish", "Sample", "Search",
    "Sequence", "Space", "Study", "compromise", "emission_reduction", "emissions", "hypervolume",
    "nondominated", "primary_energy", "primary_energy_saving", "sweep", "vectorized",
]  # fmt: skip

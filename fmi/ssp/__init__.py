"""System Structure and Parameterization 1.0: systems of FMUs as files."""

from .reading import read_ssp
from .writing import write_ssp

__all__ = ["read_ssp", "write_ssp"]

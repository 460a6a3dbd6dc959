"""The Functional Mock-up Interface: exporting plants, importing FMUs, and SSP packages."""

from .component import Fmu
from .describing import describe_fmu
from .export import export_fmu
from .ssp import read_ssp, write_ssp

__all__ = ["Fmu", "describe_fmu", "export_fmu", "read_ssp", "write_ssp"]

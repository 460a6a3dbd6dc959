"""The Functional Mock-up Interface: exporting plants, importing FMUs, and SSP packages."""

from .export import export_fmu

__all__ = ["export_fmu"]

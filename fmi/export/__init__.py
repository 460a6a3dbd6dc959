"""Exporting a plant as an FMU that needs nothing but the C library."""

from .packing import export_fmu

__all__ = ["export_fmu"]

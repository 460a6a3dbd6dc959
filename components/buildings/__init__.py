"""Buildings, their heat emitters, and the ground below them."""

from .borehole import Borehole
from .floor import FloorHeating
from .radiator import Radiator
from .zone import Zone

__all__ = ["Borehole", "FloorHeating", "Radiator", "Zone"]

"""The device library."""

from . import buildings, cogeneration, controls, electrical, meters, thermal
from .buildings import *  # noqa: F403
from .cogeneration import *  # noqa: F403
from .controls import *  # noqa: F403
from .electrical import *  # noqa: F403
from .meters import *  # noqa: F403
from .thermal import *  # noqa: F403

__all__: list[str] = []
__all__ += buildings.__all__
__all__ += cogeneration.__all__
__all__ += controls.__all__
__all__ += electrical.__all__
__all__ += meters.__all__
__all__ += thermal.__all__

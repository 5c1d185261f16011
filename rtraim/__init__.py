"""A real-time GNSS integrity monitor. The names in `__all__` are the stable Python API."""

from typing import TYPE_CHECKING

from rtraim.errors import InputError
from rtraim.lazy import lazy_getattr
from rtraim.version import __version__

if TYPE_CHECKING:
    from rtraim.config import Config, load_config
    from rtraim.gnss.epoch import Epoch, Measurement
    from rtraim.gnss.navigation import Ephemeris
    from rtraim.messages import Solution
    from rtraim.monitor import Monitor

__all__ = [
    "Config",
    "Ephemeris",
    "Epoch",
    "InputError",
    "Measurement",
    "Monitor",
    "Solution",
    "__version__",
    "load_config",
]

# Imported on first use, so that `rtraim --help` does not wait for numpy and scipy.
_MODULES = {
    "Config": "config",
    "Ephemeris": "gnss.navigation",
    "Epoch": "gnss.epoch",
    "Measurement": "gnss.epoch",
    "Monitor": "monitor",
    "Solution": "messages",
    "load_config": "config",
}

__getattr__ = lazy_getattr(__name__, _MODULES)

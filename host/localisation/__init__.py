"""Finding where sounds come from, with the microphone array."""

from .ambient import cancel_ambient
from .calibration import Calibration, calibrate
from .geometry import check_channels, read_geometry
from .maps import Located, Search, locate, search_for
from .music import Peak, SoundMap

# The other names above are shared with Heartwire's other packages, and no part of the public API.
__all__ = [
    "Calibration",
    "Located",
    "Peak",
    "Search",
    "SoundMap",
    "calibrate",
    "cancel_ambient",
    "locate",
    "read_geometry",
]

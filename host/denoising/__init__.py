"""Taking ambient noise and mains hum out of heart sounds, and measuring the result."""

from .hum import remove_hum
from .live import LiveDenoiser
from .measures import sdr, sdr_by_second, snri
from .segments import METHODS, denoise
from .settings import read_settings

# The other names above are shared with Heartwire's other packages, and no part of the public API.
__all__ = ["METHODS", "LiveDenoiser", "denoise", "sdr", "sdr_by_second", "snri"]

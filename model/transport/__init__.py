"""The packet format, and the golden model of the core that sends packets."""

from .transport import SerialBytes, TransportModel, TransportSettings

__all__ = ["SerialBytes", "TransportModel", "TransportSettings"]

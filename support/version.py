"""The release. This is the only place where its number stands."""

__version__ = "0.2.0"

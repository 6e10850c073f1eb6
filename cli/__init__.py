"""The `heartwire` command. Only `main` is public."""

from .entry import main

__all__ = ["main"]

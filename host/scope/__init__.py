"""The live page of a recording; see docs/guides/scope.md. `Scope` is public as `heartwire.systems.Scope`."""

from .scope import Scope
from .traces import Stream

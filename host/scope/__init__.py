"""The live page of a recording; see docs/guides/scope.md. `Scope` is public as `heartwire.systems.Scope`."""

from .arrivals import LOST_AUDIO, Drop, Microphone
from .listening import ListeningScope
from .scope import Scope
from .timeline import Piece, Timeline
from .traces import Stream

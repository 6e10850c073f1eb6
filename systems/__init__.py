"""The systems, and the one driver that simulates, decodes and records them; see docs/guides/python.md."""

from ..host.scope import ListeningScope, Scope
from ..host.systems.sink import Block
from .chain import Chain, Step
from .decoding import decode, raw_file
from .demonstration import demo
from .downloading import Starts, decode_flash, download, erase
from .emulation import Emulator, emulate
from .listening import check_listening, listen
from .loop import play
from .recording import Status, record
from .result import Draft, Result
from .rig import Rig
from .simulation import simulate
from .storing import check_visit
from .system import System
from .table import SYSTEMS, find_system, register

__all__ = [
    "SYSTEMS",
    "Block",
    "Chain",
    "Draft",
    "Emulator",
    "Result",
    "Rig",
    "Scope",
    "Status",
    "Step",
    "System",
    "decode",
    "decode_flash",
    "demo",
    "download",
    "emulate",
    "erase",
    "find_system",
    "play",
    "record",
    "register",
    "simulate",
]

"""Building a design for an FPGA board, and loading it; see docs/guides/boards.md."""

from .board import board_names
from .export import export_design
from .log import NoLog
from .log_access import erase_log, read_log
from .make import Build, build, flash
from .pins import DoesNotFit, Wire
from .programmers import PROGRAMMERS
from .toolchain import FPGA_CURE, TOOLS, find_tool, which

# The other names above are shared with Heartwire's other packages, and no part of the public API.
__all__ = ["Build", "DoesNotFit", "Wire", "board_names", "build", "export_design", "flash"]

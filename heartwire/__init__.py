"""Gateware and host tools for heart sounds, lung sounds and ECG. A research tool, not a medical device.

The main functions are here. Each is loaded on first use, so `import heartwire` itself is quick.
"""

import importlib
import os.path
import sys
from typing import TYPE_CHECKING, Any

# A checkout on Windows, or from a ZIP file, has small text files here in place of the links to the folders.
if os.path.isfile(os.path.join(__path__[0], "support")):  # noqa: PTH113, PTH118
    __path__.append(os.path.dirname(__path__[0]))  # noqa: PTH120

from ._moved import MovedModules
from .support.errors import HeartwireError, InputError, ParameterError, ToolError
from .support.version import __version__

if TYPE_CHECKING:
    from ._analyze import analyze
    from .boards import build, flash
    from .host.files import open_signal
    from .host.study import analyze_folder
    from .systems import decode, download, record, simulate


__all__ = [
    "HeartwireError",
    "InputError",
    "ParameterError",
    "ToolError",
    "analyze",
    "analyze_folder",
    "build",
    "decode",
    "download",
    "flash",
    "open_signal",
    "record",
    "simulate",
]

#: The module that holds each function.
_FUNCTIONS = {
    "analyze": "._analyze",
    "analyze_folder": ".host.study",
    "build": ".boards",
    "decode": ".systems",
    "download": ".systems",
    "flash": ".boards",
    "open_signal": ".host.files",
    "record": ".systems",
    "simulate": ".systems",
}

sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> Any:
    if name not in _FUNCTIONS:
        raise AttributeError(f"module 'heartwire' has no attribute {name!r}")
    return getattr(importlib.import_module(_FUNCTIONS[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

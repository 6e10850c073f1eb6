"""Each system's sensor and receiver, wired from the cores."""

from ...support.parameters import unknown
from . import ad8232, array, ecg, forerunner, holter, lung, pcg, pulse, qrs, stethoscope
from .design import Design

_MODULES = (ad8232, array, ecg, forerunner, holter, lung, pcg, pulse, qrs, stethoscope)
#: Every design that can go on a board, by name. `heartwire.systems.register` adds to it.
DESIGNS = {design.name: design for module in _MODULES for design in module.DESIGNS}


def find_design(name: str) -> Design:
    if name not in DESIGNS:
        raise unknown("design", name, DESIGNS)
    return DESIGNS[name]

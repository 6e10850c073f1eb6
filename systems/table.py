"""The table of systems."""

from ..hdl.systems import DESIGNS
from ..host.systems import SINKS
from ..model.systems.parameters import Parameters
from ..support.errors import ParameterError
from ..support.parameters import check_int, unknown
from .ad8232 import AD8232
from .array import ARRAY
from .ecg import ECG
from .holter import HOLTER
from .lung import LUNG
from .pcg import FORERUNNER, PCG
from .pulse import PULSE
from .qrs import QRS
from .stethoscope import STETHOSCOPE
from .system import System

#: Every system, by name.
SYSTEMS: dict[str, System] = {
    system.name: system
    for system in (PCG, ECG, QRS, LUNG, ARRAY, STETHOSCOPE, AD8232, PULSE, FORERUNNER, HOLTER)
}


def register(system: System) -> None:
    """Make a system of your own known to `simulate`, `emulate`, `decode`, `record` and `build`.

    Args:
        system: Its description. Registering a name again replaces that system, so a notebook's cell can be
            run twice.

    Raises:
        ParameterError: Its `wire_id`, or the name of one of its designs, belongs to another system.
    """
    name = system.name
    number = system.parameters.wire_id
    check_int("wire_id", number, 1, 255)
    taken = {f"wire_id {number}": SINKS[number].parameters} if number in SINKS else {}
    taken |= {
        f"the design name {d.name}": DESIGNS[d.name].system for d in system.designs if d.name in DESIGNS
    }
    for what, owner in taken.items():
        if owner.name != name:
            raise ParameterError(f"{what} belongs to the {owner.name} system")
    SYSTEMS[name] = system
    if system.sink:
        SINKS[number] = system.sink
    DESIGNS.update((design.name, design) for design in system.designs)


def find_system(system: str | Parameters) -> System:
    """Look up a system.

    Args:
        system: Its name, or an object of its parameters.

    Returns:
        Its description.

    Raises:
        ParameterError: There is no such system.
    """
    if not isinstance(system, str | Parameters):
        raise ParameterError(
            f"a system is given by its name or its parameters, such as Pcg(), not {system!r}"
        )
    if (name := system if isinstance(system, str) else system.name) not in SYSTEMS:
        raise unknown("system", name, SYSTEMS)
    return SYSTEMS[name]

"""The FPGA families. Each module describes one, as a subclass of `Family`."""

from .ecp5 import Ecp5
from .family import FLASH_PIN, NETLIST, ROUTED, Family, Pll
from .gowin import Gowin
from .ice40 import Ice40

FAMILIES: tuple[type[Family], ...] = (Ice40, Gowin, Ecp5)
#: Each device's family.
DEVICES = {device: family for family in FAMILIES for device in family.devices}

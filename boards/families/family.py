"""What `build` needs to know of an FPGA family."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

# The files that the tools pass on to each other.
NETLIST = "top.json"
ROUTED = "top.routed"

FLASH_PIN = "belongs to the configuration flash"


class Pll(NamedTuple):
    """One setting of a PLL."""

    output_hz: float
    #: Its instance, which makes the wires `pll_clk` and `pll_locked` from the pin `clk`.
    verilog: str


@dataclass(frozen=True)
class Family:
    """A subclass describes a family, and an instance of it is one device in one package."""

    device: str
    package: str
    #: Whether the design drives the configuration flash.
    uses_flash: bool = False

    name: ClassVar[str]
    devices: ClassVar[Collection[str]]
    #: The commands that place and route, and that write the bitstream. toolchain.py says how to get them.
    placer: ClassVar[str]
    packer: ClassVar[str]
    #: The oldest native Yosys that takes `synthesis`.
    oldest_yosys: ClassVar[tuple[int, int]]
    constraints_file: ClassVar[str]
    bitstream_suffix: ClassVar[str]
    #: The placer's names for what makes up the logic cells, the block RAMs and the DSP blocks.
    logic_cells: ClassVar[tuple[str, ...]]
    block_ram: ClassVar[str]
    dsp_block: ClassVar[str]

    @classmethod
    def from_platform(cls, platform: Any) -> "Family | None":
        """The device of an amaranth-boards class, if it is of this family."""
        raise NotImplementedError

    def synthesis(self) -> str:
        """The Yosys commands that turn the module `top` into `NETLIST`."""
        raise NotImplementedError

    def constraint(self, signal: str, pin: str, volts: float) -> str:
        """The lines of `constraints_file` that put a signal on a pin."""
        raise NotImplementedError

    def placing(self) -> list[str]:
        """The placer's arguments that name the device, `constraints_file` and `ROUTED`."""
        raise NotImplementedError

    def packing(self, bitstream: str) -> list[str]:
        """The packer's arguments that turn `ROUTED` into the file `bitstream`."""
        raise NotImplementedError

    def plls(self, input_hz: float, clock_pin: str) -> Iterator[Pll]:
        """Every setting of the PLL that is within its limits, the preferred ones first."""
        raise NotImplementedError

    def pins_of_pll(self) -> Collection[str]:
        """The pins that cannot carry a signal while the PLL is in use."""
        return ()

    def clock_buffer(self) -> str:
        """Verilog that drives the wire `divided_clk` from the flip-flop `divided`, by the clock network."""
        return "assign divided_clk = divided;"  # the placer adds the buffer itself

    def oscillator(self) -> str | None:
        """An instance that drives the wire `clk` at 12 MHz with no crystal, if the device has one."""
        return None

    def flash_clock(self) -> str | None:
        """An instance that takes the wire `flash_sck` to the flash, where no ordinary pin leads there."""
        return None

    def barred_pins(self) -> Mapping[str, str]:
        """The pins that are needed for configuration on any board, each with the words that say why."""
        return {}

    def open_drain_pins(self) -> Collection[str]:
        """The pins that can sink an LED's current, but cannot drive a high level."""
        return ()

    def pin_volts(self) -> Mapping[str, float]:
        """The pins whose bank is not at 3.3 V on any board, each with its supply."""
        return {}

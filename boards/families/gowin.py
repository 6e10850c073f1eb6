"""Gowin LittleBee and Arora, through Project Apicula. `package` is the whole part number."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from amaranth.vendor import GowinPlatform

from .family import FLASH_PIN, NETLIST, ROUTED, Family, Pll


class _Die(NamedTuple):
    #: The name that Apicula gives it.
    name: str
    #: The name that Yosys gives its series.
    series: str
    slowest_vco_hz: float
    fastest_vco_hz: float


_GW1N_9C = _Die("GW1N-9C", "gw1n", 400e6, 1200e6)
_GW2A_18C = _Die("GW2A-18C", "gw2a", 500e6, 1250e6)
#: A device with an R is the same die, with a RAM in its package.
_DIES = {"GW1N-9C": _GW1N_9C, "GW1NR-9C": _GW1N_9C, "GW2A-18C": _GW2A_18C, "GW2AR-18C": _GW2A_18C}
_OUTPUT_DIVIDERS = (128, 112, 96, 80, 64, 48, 32, 16, 8, 4, 2)
#: Bank 3 of a GW1NR-9 in the QN88P package. Its supply is also that of the 1.8 V RAM in the package.
_RAM_BANK = (*range(3, 12), *range(13, 17), *range(79, 89))


class Gowin(Family):
    name = "Gowin"
    devices = _DIES
    placer = "nextpnr-himbaechel-gowin"
    packer = "gowin_pack"
    oldest_yosys = (0, 71)
    constraints_file = "pins.cst"
    bitstream_suffix = ".fs"
    logic_cells = ("LUT4", "ALU")
    block_ram = "BSRAM"
    dsp_block = "MULT18X18"

    @classmethod
    def from_platform(cls, platform: Any) -> Family | None:
        return cls(platform.family, platform.part) if issubclass(platform, GowinPlatform) else None

    def synthesis(self) -> str:
        # Products are made of logic, so that their paths are timed and simulated like any other.
        options = f"-family {_DIES[self.device].series} -nodsp -nowidelut -setundef"
        return f"synth_gowin {options} -top top -json {NETLIST}"

    def constraint(self, signal: str, pin: str, volts: float) -> str:
        standard = f"IO_TYPE=LVCMOS{round(10 * volts)} PULL_MODE=NONE"
        return f'IO_LOC "{signal}" {pin};\nIO_PORT "{signal}" {standard};\n'

    def placing(self) -> list[str]:
        arguments = ["--device", self.package, "--write", ROUTED]
        # The pins of the slave SPI port are on the boards' headers, and free once the FPGA is configured.
        for option in (f"family={_DIES[self.device].name}", f"cst={self.constraints_file}", "sspi_as_gpio"):
            arguments += ["--vopt", option]
        return arguments

    def packing(self, bitstream: str) -> list[str]:
        freed = ["--sspi_as_gpio", "--mspi_as_gpio"] if self.uses_flash else ["--sspi_as_gpio"]
        return ["-d", _DIES[self.device].name, *freed, "-o", bitstream, ROUTED]

    def plls(self, input_hz: float, clock_pin: str) -> Iterator[Pll]:
        die = _DIES[self.device]
        for divisor, multiplier in itertools.product(range(1, 65), repeat=2):
            detector_hz = input_hz / divisor
            output_hz = detector_hz * multiplier
            usable = [
                n for n in _OUTPUT_DIVIDERS if die.slowest_vco_hz <= n * output_hz <= die.fastest_vco_hz
            ]
            if detector_hz >= 3e6 and usable:
                yield Pll(
                    output_hz,
                    f'rPLL #(.DEVICE("{self.device}"), .FCLKIN("{input_hz / 1e6:g}"), '
                    f".IDIV_SEL({divisor - 1}), .FBDIV_SEL({multiplier - 1}), "
                    f".ODIV_SEL({usable[len(usable) // 2]}))\n"
                    "    pll(.CLKIN(clk), .CLKOUT(pll_clk), .LOCK(pll_locked), .CLKFB(1'b0), .RESET(1'b0),\n"
                    "        .RESET_P(1'b0), .FBDSEL(6'b0), .IDSEL(6'b0), .ODSEL(6'b0), .PSDA(4'b0),\n"
                    "        .DUTYDA(4'b0), .FDLY(4'b0));",
                )

    def clock_buffer(self) -> str:
        return "BUFG buffer(.I(divided), .O(divided_clk));"

    def barred_pins(self) -> Mapping[str, str]:
        if "QN88" not in self.package:
            return {}
        control = dict.fromkeys(("5", "6", "7", "8", "9"), "is for JTAG or for reloading the FPGA")
        return control | dict.fromkeys(("59", "60", "61", "62"), FLASH_PIN)

    def pin_volts(self) -> Mapping[str, float]:
        has_ram_bank = self.device == "GW1NR-9C" and "QN88P" in self.package
        return dict.fromkeys(map(str, _RAM_BANK), 1.8) if has_ram_bank else {}

"""Lattice ECP5, through Project Trellis. Timing is checked for the slowest speed grade."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from amaranth.vendor import LatticeECP5Platform

from .family import FLASH_PIN, NETLIST, ROUTED, Family, Pll

#: The placer's flag for each device.
_FLAGS = {"LFE5U-12F": "--12k", "LFE5U-25F": "--25k", "LFE5U-45F": "--45k", "LFE5U-85F": "--85k"}
#: The placer's names for Lattice's kinds of package.
_PACKAGES = {"BG": "CABGA", "MG": "CSFBGA", "TG": "TQFP"}
#: For the common packages, the pins by which the FPGA reads its flash. The flash's clock is no I/O pin.
_FLASH_PINS = {"CABGA381": "R2 V2 W1 W2 Y2", "CABGA256": "N8 T7 T8"}


class Ecp5(Family):
    name = "ECP5"
    devices = _FLAGS
    placer = "nextpnr-ecp5"
    packer = "ecppack"
    oldest_yosys = (0, 40)
    constraints_file = "pins.lpf"
    bitstream_suffix = ".bit"
    logic_cells = ("TRELLIS_COMB",)
    block_ram = "DP16KD"
    dsp_block = "MULT18X18D"

    @classmethod
    def from_platform(cls, platform: Any) -> Family | None:
        # MachXO2's platforms are of the same class.
        if not issubclass(platform, LatticeECP5Platform) or not platform.device.startswith("LFE5"):
            return None
        kind = platform.package[:2]
        return cls(platform.device, _PACKAGES.get(kind, kind) + platform.package[2:])

    def synthesis(self) -> str:
        return f"synth_ecp5 -nowidelut -top top -json {NETLIST}"

    def constraint(self, signal: str, pin: str, volts: float) -> str:
        standard = f"IO_TYPE=LVCMOS{round(10 * volts)} PULLMODE=NONE"
        return f'LOCATE COMP "{signal}" SITE "{pin}";\nIOBUF PORT "{signal}" {standard};\n'

    def placing(self) -> list[str]:
        device = [_FLAGS[self.device], "--package", self.package]
        return [*device, "--lpf", self.constraints_file, "--textcfg", ROUTED]

    def packing(self, bitstream: str) -> list[str]:
        return ["--compress", ROUTED, bitstream]

    def plls(self, input_hz: float, clock_pin: str) -> Iterator[Pll]:
        """The first output closes the loop, and the second divides the VCO for the design."""
        for divisor, multiplier in itertools.product(range(1, 41), range(1, 81)):
            detector_hz = input_hz / divisor
            vco_hz = detector_hz * multiplier
            if detector_hz < 10e6 or not 400e6 <= vco_hz <= 800e6:
                continue
            for output_divisor in range(2, 129):
                yield Pll(
                    vco_hz / output_divisor,
                    "wire pll_feedback;\n"
                    '(* ICP_CURRENT = "12", LPF_RESISTOR = "8", MFG_ENABLE_FILTEROPAMP = "1", '
                    'MFG_GMCREF_SEL = "2" *)\n'
                    f'EHXPLLL #(.CLKI_DIV({divisor}), .FEEDBK_PATH("CLKOP"), .CLKFB_DIV(1),\n'
                    f'    .CLKOP_ENABLE("ENABLED"), .CLKOP_DIV({multiplier}), '
                    f".CLKOP_CPHASE({multiplier - 1}),\n"
                    f'    .CLKOS_ENABLE("ENABLED"), .CLKOS_DIV({output_divisor}), '
                    f".CLKOS_CPHASE({output_divisor - 1}))\n"
                    "    pll(.CLKI(clk), .CLKOP(pll_feedback), .CLKFB(pll_feedback), .CLKOS(pll_clk),\n"
                    "        .LOCK(pll_locked), .RST(1'b0), .STDBY(1'b0), .PLLWAKESYNC(1'b0), "
                    ".ENCLKOP(1'b0));",
                )

    def flash_clock(self) -> str | None:
        return "USRMCLK flash_clock(.USRMCLKI(flash_sck), .USRMCLKTS(1'b0));" if self.uses_flash else None

    def barred_pins(self) -> Mapping[str, str]:
        return dict.fromkeys(_FLASH_PINS.get(self.package, "").split(), FLASH_PIN)

"""Lattice iCE40, through Project IceStorm."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from amaranth.vendor import LatticeICE40Platform

from ..toolchain import USE_LARGE_RAMS
from .family import FLASH_PIN, NETLIST, ROUTED, Family, Pll

#: Yosys 0.71 reorders a block RAM's first contents by exclusive ors, so each undefined bit, which a ROM does
#: not use, wipes out one that it does. This maps the RAMs early, and sets those bits to 0.
_DEFINE_RAM = (
    "memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge; "
    "setundef -zero -params t:$__ICE40_RAM4K_"
)
#: For the common packages, the four pins by which the FPGA reads its flash.
_FLASH_PINS = {
    "sg48": "14 15 16 17",
    "qn32": "12 13 14 15",
    "vq100": "45 46 48 49",
    "tq144": "67 68 70 71",
    "cm81": "F7 G6 G7 H7",
    "ct256": "P11 P12 R11 R12",
    "uwg30": "C1 D1 E1 F1",
}
#: The pins of an UltraPlus's RGB LED driver.
_OPEN_DRAIN_PINS = {"sg48": "39 40 41", "uwg30": "A5 B5 C5"}
#: The packages of an LP1K or HX1K whose PLL has no supply.
_WITHOUT_PLL = ("cb81", "cb121", "cm36", "cm49", "qn84", "swg16tr", "vq100")
#: The pin whose input path the only PLL takes for its output. A clock there must enter the PLL directly.
_PLL_PADS = {("up5k", "sg48"): "35", ("up3k", "sg48"): "35", ("hx1k", "tq144"): "49"}
#: The frequencies of the phase detector, in hertz, from which each setting of the loop filter applies.
_FILTER_RANGES_HZ = (10e6, 17e6, 26e6, 44e6, 66e6, 101e6)


class Ice40(Family):
    name = "iCE40"
    devices = ("lp384", "lp1k", "hx1k", "lp4k", "hx4k", "lp8k", "hx8k", "up3k", "up5k")
    placer = "nextpnr-ice40"
    packer = "icepack"
    oldest_yosys = (0, 40)
    constraints_file = "pins.pcf"
    bitstream_suffix = ".bin"
    logic_cells = ("ICESTORM_LC",)
    block_ram = "ICESTORM_RAM"
    dsp_block = "ICESTORM_DSP"

    @classmethod
    def from_platform(cls, platform: Any) -> Family | None:
        if not issubclass(platform, LatticeICE40Platform):
            return None
        return cls(platform.device.lower().removeprefix("ice40"), platform.package.lower())

    @property
    def _is_ultraplus(self) -> bool:
        return self.device.startswith("up")

    def synthesis(self) -> str:
        dsp = "-dsp" if self._is_ultraplus else ""
        # A tile's eight flip-flops share one enable, so rare enables become logic, or a full part will not
        # place.
        command = f"synth_ice40 {dsp} -dffe_min_ce_use 4 -top top"
        rams = f"{USE_LARGE_RAMS}; {_DEFINE_RAM}" if self._is_ultraplus else _DEFINE_RAM
        return f"{command} -run :map_ram; {rams}; {command} -run map_ram: -json {NETLIST}"

    def constraint(self, signal: str, pin: str, volts: float) -> str:
        return f"set_io {signal} {pin}\n"

    def placing(self) -> list[str]:
        return [
            f"--{self.device}",
            "--package",
            self.package,
            "--pcf",
            self.constraints_file,
            "--asc",
            ROUTED,
        ]

    def packing(self, bitstream: str) -> list[str]:
        return [ROUTED, bitstream]

    def plls(self, input_hz: float, clock_pin: str) -> Iterator[Pll]:
        is_small = self.device.endswith("1k") and self.package in _WITHOUT_PLL
        if self.device == "lp384" or is_small or input_hz > 133e6:
            return
        cell, port = ("PAD", "PACKAGEPIN") if clock_pin in self.pins_of_pll() else ("CORE", "REFERENCECLK")
        for divr, divf, divq in itertools.product(range(16), range(128), range(1, 7)):
            detector_hz = input_hz / (divr + 1)
            vco_hz = detector_hz * (divf + 1)
            output_hz = vco_hz / 2**divq
            if detector_hz >= 10e6 and 533e6 <= vco_hz <= 1066e6 and 16e6 <= output_hz <= 275e6:
                filter_range = sum(detector_hz >= lowest_hz for lowest_hz in _FILTER_RANGES_HZ)
                yield Pll(
                    output_hz,
                    f'SB_PLL40_{cell} #(.FEEDBACK_PATH("SIMPLE"), .DIVR({divr}), .DIVF({divf}), '
                    f".DIVQ({divq}), .FILTER_RANGE({filter_range}))\n"
                    f"    pll(.{port}(clk), .PLLOUTGLOBAL(pll_clk), .LOCK(pll_locked), "
                    ".RESETB(1'b1), .BYPASS(1'b0));",
                )

    def pins_of_pll(self) -> Collection[str]:
        return _PLL_PADS.get((self.device, self.package), "").split()

    def oscillator(self) -> str | None:
        if not self._is_ultraplus:
            return None
        return "SB_HFOSC #(.CLKHF_DIV(\"0b10\")) oscillator(.CLKHFPU(1'b1), .CLKHFEN(1'b1), .CLKHF(clk));"

    def barred_pins(self) -> Mapping[str, str]:
        package = self.package.removesuffix(":4k")
        return dict.fromkeys(_FLASH_PINS.get(package, "").split(), FLASH_PIN)

    def open_drain_pins(self) -> Collection[str]:
        return _OPEN_DRAIN_PINS.get(self.package, "").split()

"""The radio between a sensor and its receiver: whether it can carry the line, and its gateware and wiring."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..hdl.link.rfm69_controller import Rfm69Controller
from ..hdl.systems.design import GROUND, SUPPLY, Line, Part
from ..model.link.rfm69_controller import FASTEST_SYMBOL_HZ, Rfm69Settings
from ..model.systems.events import EventLink
from ..model.systems.parameters import Parameters
from ..support.errors import ParameterError
from ..support.parameters import check_choice
from .regions import REGIONS, Emission, rule_notes

#: The most levels a second that each radio passes.
_FASTEST_HZ = {"wire": math.inf, "tx2": 160_000, "rfm69": FASTEST_SYMBOL_HZ}
#: After a transmitter has started, a receiver needs this many symbols, which is one word, to find the line.
_SETTLING_SYMBOLS = 40
_TX2_WAKES_S = 100e-6
_TX2_MHZ = 433.92
_TX2_DBM = 9
_TX2_DEVIATION_HZ = 25e3
#: A beats-only sensor's messages a second, over an hour: two for each beat, at 100 beats a minute.
_MESSAGES_HZ = 2 * 100 / 60
_DIPOLE_GAIN = 1.64
_SPI = {
    "NSS (CS)": "rfm_nss",
    "SCK": "rfm_sck",
    "MOSI": "rfm_mosi",
    "MISO": "rfm_miso",
    "RESET (RST)": "rfm_reset",
}


@dataclass(frozen=True, kw_only=True)
class Radio:
    """The `--set` names that a design with a line adds to its system's. The last three are the RFM69's."""

    radio: str = "wire"
    region: str | None = None
    #: The carrier and the power are the region's, unless they are given.
    band_mhz: float | None = None
    power_dbm: int | None = None
    synchronizer: bool = False

    def __post_init__(self) -> None:
        check_choice("radio", self.radio, _FASTEST_HZ)
        if self.region is not None:
            check_choice("region", self.region, REGIONS)
        for name in ("band_mhz", "power_dbm", "synchronizer"):
            if self.radio != "rfm69" and getattr(self, name) not in (None, getattr(Rfm69Settings, name)):
                raise ParameterError(f"{name} is a setting of the RFM69, so it needs radio=rfm69")

    def of_rfm69(self) -> dict[str, Any]:
        """The RFM69's three settings, with the defaults filled in."""
        usual = REGIONS[self.region] if self.region else Rfm69Settings()
        return {
            "band_mhz": usual.band_mhz if self.band_mhz is None else self.band_mhz,
            "power_dbm": usual.power_dbm if self.power_dbm is None else self.power_dbm,
            "synchronizer": self.synchronizer,
        }


class Fitted(NamedTuple):
    """A design's component with its radio, and what that adds to the wiring, the notes and summary.json."""

    component: wiring.Component
    pins: dict[str, str]
    parts: list[Part]
    notes: list[str]
    summary: dict[str, Any]


def fit_radio(
    component: wiring.Component, radio: Radio, line: Line, system: Parameters, clock_hz: float, error: float
) -> Fitted:
    """Raises `ParameterError` if the radio cannot carry the line from a clock that is `error` too fast."""
    ports = component.signature.members
    summary: dict[str, Any] = {"radio": radio.radio, "region": radio.region}
    if radio.radio == "wire":
        pins = {"tx": "the receiver's rx; join the grounds too", "radio_on": "nothing"}
        return Fitted(component, pins | {"rx": "the sensor's tx; join the grounds too"}, [], [], summary)
    sends = "tx" in ports
    _check_rate(radio.radio, line, system, clock_hz if sends else None, error)
    fastest_symbol_hz = line.symbol_hz * (1 + error)
    if radio.radio == "tx2":
        if "radio_on" in ports:
            _check_preamble("tx2", line, _TX2_WAKES_S, error)
        emission = _emission(system, _TX2_MHZ, 2 * _TX2_DEVIATION_HZ + fastest_symbol_hz, _TX2_DBM)
        notes = rule_notes(emission, radio.region, is_tunable=False) if sends else []
        return Fitted(component, {}, _tx2_parts(ports), notes, summary)
    if radio.synchronizer and error:
        raise ParameterError("synchronizer=1 needs a sensor within 6.5 % of its rate, and so a crystal")
    chosen = radio.of_rfm69()
    role = "transmitter" if sends else "receiver"
    # The deviation follows the symbol rate, so that the modulation index holds on a fast oscillator too.
    controller = Rfm69Controller(role=role, symbol_hz=fastest_symbol_hz, clock_hz=clock_hz, **chosen)
    settings = controller.settings
    if "radio_on" in ports:
        _check_preamble("rfm69", line, settings.wake_s, error)
    quarter_wave_cm = 7125 / settings.band_mhz  # less 5 %, since a wave is slower along a wire
    module = {"DIO2 (G2)": "tx" if sends else "rx", **_SPI, "3.3V (VIN)": SUPPLY, "GND": GROUND}
    module["ANT"] = f"a wire {quarter_wave_cm:.1f} cm long"
    notes = [
        f"The RFM69HCW is set to {settings.band_mhz:g} MHz, and takes {settings.width_hz / 1e3:.0f} kHz. "
        "The module must be one for that band. The LED blinks quickly if it does not answer."
    ]
    if sends:
        emission = _emission(system, settings.band_mhz, settings.width_hz, settings.power_dbm)
        notes += _distance_notes(settings) + rule_notes(emission, radio.region, is_tunable=True)
    registers = {f"{address:#04x}": f"{byte:#04x}" for address, byte in settings.registers.items()}
    summary |= chosen | {"rfm69_registers": registers}
    return Fitted(_WithRfm69(component, controller), {}, [Part("RFM69HCW", module)], notes, summary)


def _emission(system: Parameters, carrier_mhz: float, width_hz: float, power_dbm: float) -> Emission:
    """A sensor that sends only beats is on for each message. Any other is taken to be always on."""
    if isinstance(system, EventLink):
        duty = min(_MESSAGES_HZ * system.message_bits / system.bit_rate, 1)
        return Emission(carrier_mhz, width_hz, power_dbm, duty, is_sound=False)
    return Emission(carrier_mhz, width_hz, power_dbm, 1, is_sound=system.signal == "pcg")


def _distance_notes(settings: Rfm69Settings) -> list[str]:
    """A receiver's operating range ends at an input of 0 dBm. This is Friis's formula for two dipoles."""
    wavelength_cm = 30_000 / settings.band_mhz
    nearest_cm = _DIPOLE_GAIN * wavelength_cm / (4 * math.pi) * 10 ** (settings.power_dbm / 20)
    if nearest_cm <= 10:
        return []
    return [f"At this power, keep the two antennas at least {math.ceil(nearest_cm)} cm apart."]


def _check_rate(name: str, line: Line, system: Parameters, clock_hz: float | None, error: float) -> None:
    """`clock_hz` is a sensor's. Its edges fall on that clock's, so each pulse is a whole number of clocks."""
    pulse_s = 1 / line.symbol_hz
    needed_s = (1 + error) / _FASTEST_HZ[name]
    if clock_hz:
        pulse_s = math.floor(pulse_s * clock_hz + 1e-4) / clock_hz
        needed_s = math.ceil(needed_s * clock_hz - 1e-4) / clock_hz
    if pulse_s < needed_s * (1 - 1e-9):
        shortest_s = pulse_s / (1 + error)
        most = math.floor(getattr(system, line.setting) / (needed_s * line.symbol_hz) + 1e-6)
        cures = [f"lower {line.setting} to {most} or less"]
        if line.shortcut and line.shortcut[1] * line.symbol_hz * needed_s <= 1 + 1e-9:
            cures.insert(0, f"set {line.shortcut[0]}")
        if name == "tx2" and shortest_s * _FASTEST_HZ["rfm69"] >= 1:
            cures.append("set radio=rfm69")
        cause = f" with the oscillator {100 * error:.0f} % fast" if error else ""
        raise ParameterError(
            f"the line is too fast for radio={name}: its shortest pulse is {1e6 * shortest_s:.2f} µs{cause}, "
            f"and the radio needs {1e6 / _FASTEST_HZ[name]:.2f}; at both ends, {', or '.join(cures)}"
        )


def _check_preamble(name: str, line: Line, wake_s: float, error: float) -> None:
    needed_s = wake_s * (1 + error) + _SETTLING_SYMBOLS / line.symbol_hz
    if line.preamble_s < needed_s:
        raise ParameterError(
            f"radio={name} needs {1e3 * needed_s:.2f} ms to wake and be heard, and the preamble lasts "
            f"{1e3 * line.preamble_s:.2f} ms; raise preamble"
        )


def _tx2_parts(ports: Any) -> list[Part]:
    if "rx" in ports:
        return [Part("RX2", {"RXD": "rx", "Vcc": SUPPLY, "0V": GROUND})]
    if "radio_on" not in ports:
        return [Part("TX2", {"TXD": "tx", "Vcc": SUPPLY, "0V": GROUND})]
    return [
        Part("TX2", {"TXD": "tx", "Vcc": "switched", "0V": GROUND}),
        Part("load switch", {"enable": "radio_on", "in": SUPPLY, "out": "switched", "GND": GROUND}),
    ]


class _WithRfm69(wiring.Component):
    """A sensor or a receiver beside the module's controller. `radio_on` wakes the module, and is no pin."""

    def __init__(self, inner: wiring.Component, controller: Rfm69Controller) -> None:
        self._inner = inner
        self._controller = controller
        members = {name: member for name, member in inner.signature.members.items() if name != "radio_on"}
        spi = {name: controller.signature.members[name] for name in _SPI.values()}
        super().__init__(members | spi | {"led": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.design = inner = self._inner
        m.submodules.rfm69 = controller = self._controller
        for name, member in self.signature.members.items():
            if name not in ("tx", "led"):
                outer = getattr(self, name)
                own = getattr(controller if name in _SPI.values() else inner, name)
                m.d.comb += outer.eq(own) if member.flow == Out else own.eq(outer)
        m.d.comb += controller.wake.eq(getattr(inner, "radio_on", 1))
        m.d.comb += self.led.eq(Mux(controller.missing, controller.led, getattr(inner, "led", 0)))
        if "tx" in self.signature.members:
            m.d.sync += self.tx.eq(inner.tx & controller.ready)
        if hasattr(inner, "radio_missing"):
            m.d.comb += inner.radio_missing.eq(controller.missing)
        return m

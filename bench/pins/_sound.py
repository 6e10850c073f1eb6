"""The cases of the heart-sound link, the lung recorder and the stethoscope."""

import math
from typing import Any

import cocotb
import numpy as np

from heartwire.model.converters.i2s_front_end import I2sFrontEndModel
from heartwire.model.systems.lung import LungModel
from heartwire.model.systems.selftest import selftest_codes
from heartwire.model.world.microphone import PdmMicrophones
from heartwire.support.parameters import counted
from heartwire.systems import Result
from heartwire.testbench.chips.i2s_microphones import Inmp441, Sph0645
from heartwire.testbench.chips.ltc1285 import Ltc1285
from heartwire.testbench.chips.ltc1288 import Ltc1288
from heartwire.testbench.chips.mcp3202 import Mcp3202
from heartwire.testbench.chips.pdm_microphones import drive_microphones

from ._case import add_case, same_samples

_CODES = np.random.default_rng(0).integers(4096, size=(1000, 2))


def _converter(part: type[Ltc1288]) -> Any:
    def wire_up(dut: Any, system: Any) -> None:
        pins = {"cs_n": dut.adc_cs_n, "clk": dut.adc_clk, "din": dut.adc_din, "dout": dut.adc_dout}
        part(**pins, ch0=_CODES[:, 0].tolist(), ch1=_CODES[:, 1].tolist())

    return wire_up


def _codes_from_the_start(result: Result, system: Any) -> str:
    return same_samples(result, _CODES - 2048, 2048, least=64)


def _codes_once_on_the_air(result: Result, system: Any) -> str:
    """The radios take 30 ms to set up, which the recording lists as a gap, and so is the end."""
    assert result.signal
    got = np.rint(result.signal.read() * 2048)
    listed = np.zeros(result.signal.length, bool)
    for gap in result.gaps:
        listed[round(gap.start_s * system.sample_hz) : round(gap.end_s * system.sample_hz)] = True
    got = got[~listed]
    sent = _CODES[:, : got.shape[1]] - 2048
    firsts = np.flatnonzero((got[0] == sent).all(axis=1))
    assert len(got) > 100 and any(np.array_equal(got, sent[first:][: len(got)]) for first in firsts)
    return f"{len(got):,} samples on {counted(got.shape[1], 'channel')}, each the converter's code"


add_case(
    "selftest",
    wire_up=lambda dut, system: None,
    check=lambda result, system: same_samples(result, selftest_codes(system) - 2048, 2048, least=64),
    seconds=0.04,
)
add_case("pcg_recorder", wire_up=_converter(Ltc1288), check=_codes_from_the_start, seconds=0.04)
add_case(
    "pcg_sensor",
    "pcg_receiver",
    settings={"radio": "rfm69"},
    wire_up=_converter(Mcp3202),
    check=_codes_once_on_the_air,
    seconds=0.1,
)


def _ltc1285(dut: Any, system: Any) -> None:
    Ltc1285(cs_n=dut.adc_cs_n, clk=dut.adc_clk, dout=dut.adc_dout, source=_CODES[:, 0].tolist())


add_case("forerunner_recorder", wire_up=_ltc1285, check=_codes_once_on_the_air, seconds=0.08)
add_case(
    "forerunner_sensor",
    "forerunner_receiver",
    settings={"radio": "rfm69"},
    wire_up=_ltc1285,
    check=_codes_once_on_the_air,
    seconds=0.12,
)


def tones(count: int, rate_hz: float, channels: int) -> np.ndarray:
    """A tone of its own for each channel, at 0.3 of full scale."""
    return 0.3 * np.sin(2 * np.pi * np.outer(np.arange(count) / rate_hz, 150 + 70 * np.arange(channels)))


def pdm_bits(seconds: float, microphone_hz: float, channels: int) -> np.ndarray:
    rate_hz = microphone_hz / 15
    microphones = PdmMicrophones(channels=channels, rate_hz=rate_hz, hold=15)
    return microphones.run(tones(round(seconds * rate_hz), rate_hz, channels))


def _lung_samples(result: Result, system: Any) -> str:
    kept = pdm_bits(0.1, system.microphone_hz, 2)[system.pdm(12e6).startup_bits :]
    return same_samples(result, LungModel(system).run(kept), 2**19, least=700)


add_case(
    "lung_recorder",
    large=("lung_recorder",),
    wire_up=lambda dut, system: cocotb.start_soon(
        drive_microphones(dut.pdm_clk, dut.pdm_data, pdm_bits(0.1, system.microphone_hz, 2))
    ),
    check=_lung_samples,
    seconds=0.093,
)


def _i2s_words(system: Any) -> np.ndarray:
    """An SPH0645's 18 bits, with its offset."""
    return np.rint(2**23 * (tones(15_000, system.i2s.frame_hz, 2) - 0.05)).astype(int) & -64


def _wake_ns(system: Any) -> float:
    """The slowest part's time, unless the design has been told not to wait that long."""
    return min(Inmp441.TIMING["tWAKE"], 1e9 * system.startup_s)


def _sph0645s(dut: Any, system: Any) -> None:
    left, right = _i2s_words(system).T.tolist()
    pins = {"sck": dut.i2s_sck, "ws": dut.i2s_ws, "sd": dut.i2s_sd}
    Sph0645(**pins, left=left, right=right, timing={"tWAKE": _wake_ns(system)})


def _stethoscope_samples(result: Result, system: Any) -> str:
    asleep = max(math.ceil(_wake_ns(system) / 1e9 * system.i2s.frame_hz), 1)
    heard = I2sFrontEndModel(system).run(np.pad(_i2s_words(system), ((asleep, 0), (0, 0))))
    assert not result.gaps and not result.summary["notices"]
    return same_samples(result, heard.samples, 2**19, least=85)


add_case("stethoscope", wire_up=_sph0645s, check=_stethoscope_samples, seconds=0.296)

"""The cases of the sigma-delta electrode, the beats-only sensors and the AD8232 module."""

import csv
import math
from collections.abc import Callable
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, Timer

from heartwire.model.world.heartbeat import synthesize
from heartwire.systems import Result
from heartwire.testbench.chips.ad8232 import Ad8232
from heartwire.testbench.chips.mcp3202 import Mcp3202

from ._case import add_case

_TONE_HZ = 30
_HEART = synthesize(4, rate=500, bpm=100)
_ECG = 0.4 * _HEART.ecg / np.abs(_HEART.ecg).max()


def _tone(time_s: float) -> float:
    return 0.5 * math.sin(2 * math.pi * _TONE_HZ * time_s)


def _integrator(wave: Callable[[float], float]) -> Any:
    """The analogue half of a first-order modulator, on a design's pins."""

    async def run(dut: Any) -> None:
        charge = 0.0
        while True:
            dut.comparator.value = charge >= 0
            await FallingEdge(dut.modulator_clk)
            charge += wave(get_sim_time("sec")) - (1 if dut.feedback.value else -1)

    return lambda dut, system: cocotb.start_soon(run(dut))


def _fit_tone(result: Result, *, least: int, hz: float = _TONE_HZ) -> tuple[int, float, float]:
    """Outside the gaps: the number of samples, the tone's amplitude, and the largest error from it."""
    assert result.signal
    time_s = np.arange(result.signal.length) / result.signal.rate
    good = np.ones(len(time_s), bool)
    for gap in result.gaps:
        good &= (time_s < gap.start_s - 1e-6) | (time_s >= gap.end_s - 1e-6)
    wave = result.signal.read()[good, 0]
    turns = 2 * np.pi * hz * time_s[good]
    assert len(wave) >= least, f"only {len(wave)} samples lie outside the gaps"
    basis = np.column_stack([np.cos(turns), np.sin(turns)])
    fit = np.linalg.lstsq(basis, wave, rcond=None)[0]
    return len(wave), float(np.hypot(*fit)), float(np.abs(wave - basis @ fit).max())


def _the_tone(result: Result, system: Any) -> str:
    """12 MHz divides to a modulator that is 0.27 % slow. Only the wired recorder's packets say so."""
    assert result.signal
    clock_hz = result.summary["first_clock_hz"]
    true_rate = clock_hz / round(clock_hz / system.modulator_hz) / system.ratio
    count, size, error = _fit_tone(result, least=60, hz=_TONE_HZ * result.signal.rate / true_rate)
    assert abs(size - 0.5) < 0.01 and error < 0.01, (size, error)
    return f"{count} samples of a 30 Hz tone of amplitude 0.5, which came out as {size:.3f}"


add_case("ecg_recorder", wire_up=_integrator(_tone), check=_the_tone, seconds=0.265)
add_case(
    "ecg_sensor",
    "ecg_receiver",
    settings={"radio": "tx2"},
    wire_up=_integrator(_tone),
    check=_the_tone,
    seconds=0.265,
)


async def _send_samples(dut: Any) -> None:
    """As a microcontroller would, in SPI mode 0, but 25 times as fast as they were taken."""
    half = Timer(500, "ns")
    pause = Timer(64, "us")
    dut.sclk.value = 0
    for sample in np.rint(_ECG * 2**15).astype(int).tolist():
        dut.cs_n.value = 1
        await pause
        dut.cs_n.value = 0
        for bit in reversed(range(16)):
            dut.sdi.value = sample >> bit & 1
            for level in (1, 0):
                await half
                dut.sclk.value = level
    dut.cs_n.value = 1


def _the_beats(result: Result, system: Any) -> str:
    assert result.folder
    with (result.folder / "events.csv").open(encoding="utf-8") as file:
        found = np.array([float(row["time_s"]) for row in csv.DictReader(file) if row["label"] == "R"])
    assert len(found) >= 3 and not result.summary["events_lost"], (found, result.summary)
    # Only the intervals are compared: the bench cuts silences short, so the recording's start is not known.
    wanted = np.lib.stride_tricks.sliding_window_view(np.diff(_HEART.r_s), len(found) - 1)
    error_ms = 1000 * np.abs(wanted - np.diff(found)).max(axis=1).min()
    assert error_ms < 5, (found, _HEART.r_s)
    return f"{len(found)} R waves in a row, each interval within {error_ms:.1f} ms of the true one"


add_case(
    "qrs_sensor",
    "qrs_receiver",
    settings={"radio": "rfm69"},
    large=("qrs_sensor",),
    clock_hz=1.28e6,
    wire_up=_integrator(lambda time_s: float(_ECG[int(time_s * _HEART.rate)])),
    check=_the_beats,
    seconds=3.0,
)
add_case(
    "qrs_detector",
    "qrs_receiver",
    wire_up=lambda dut, system: cocotb.start_soon(_send_samples(dut)),
    check=_the_beats,
    seconds=0.17,
)


def _module(off_s: float) -> Any:
    """An AD8232 behind an MCP3202, with a tone of 1 mV. Its left-arm electrode comes off at `off_s`."""

    async def run(dut: Any) -> None:
        module = Ad8232(lo_plus=dut.lo_plus, lo_minus=dut.lo_minus, ecg_mv=lambda time_s: 2 * _tone(time_s))
        Mcp3202(cs_n=dut.adc_cs_n, clk=dut.adc_clk, din=dut.adc_din, dout=dut.adc_dout, ch0=module.output)
        await Timer(off_s, "sec", round_mode="round")
        module.detach(la=True)

    return lambda dut, system: cocotb.start_soon(run(dut))


def _millivolts_and_lead_off(result: Result, system: Any) -> str:
    count, size, error = _fit_tone(result, least=30)
    assert result.signal and result.signal.units == ("mV",) and abs(size - 1) < 0.002 and error < 0.005
    assert "lead-off" in [gap.cause for gap in result.gaps] and "(LA)" in result.summary["notices"][0]
    return (
        f"{count} samples of a 1 mV tone, which came out as {size:.3f} mV; then a lead-off gap that names LA"
    )


add_case("ad8232_recorder", wire_up=_module(0.1), check=_millivolts_and_lead_off, seconds=0.135)
add_case(
    "ad8232_sensor",
    "ad8232_receiver",
    settings={"radio": "rfm69", "region": "eu"},
    wire_up=_module(0.12),
    check=_millivolts_and_lead_off,
    seconds=0.15,
)

"""The cases of the sensor that finds heart sounds itself."""

from typing import Any

import numpy as np

from heartwire.host.packets import PacketParser
from heartwire.host.systems import read_rows
from heartwire.model.detector.event_sender import read_message
from heartwire.model.detector.pulse_detector import PulseDetectorModel
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.parameters import counted
from heartwire.systems import Result
from heartwire.testbench.chips.mcp3202 import Mcp3202

from ._case import add_case

_HEART = synthesize(3.2, bpm=100, noise=0.3)
_PAIRS = np.rint(1800 * _HEART.stereo / np.abs(_HEART.stereo).max()).astype(int)


def _converter(dut: Any, system: Any) -> None:
    """The sensor leaves out its first conversion, which is of CH1."""
    chest, ambient = (2048 + _PAIRS.T).tolist()
    Mcp3202(
        cs_n=dut.adc_cs_n, clk=dut.adc_clk, din=dut.adc_din, dout=dut.adc_dout, ch0=chest, ch1=[0, *ambient]
    )


def _the_models_events(result: Result, system: Any) -> str:
    """The messages themselves are compared, since the bench cuts the silences between them short."""
    assert result.folder
    packets = PacketParser().feed((result.folder.parent / "capture.bin").read_bytes())
    messages = [read_message(packet.payload) for packet in packets if packet.count]
    sent = [message[:3] for message in messages if message]
    expected = list(zip(*PulseDetectorModel().run(_PAIRS << 4).events[:3], strict=True))
    first_sounds = sum(not second for _, _, second in sent)
    assert sent == expected[: len(sent)] and first_sounds >= 2, (sent, expected)
    assert result.summary["events_received"] == len(sent)
    return f"{len(sent)} events, {first_sounds} of them an S1, each as the golden model has it"


def _the_models_beats(result: Result, system: Any) -> str:
    assert result.folder
    logged = np.rint(500 * read_rows(result.folder)[0]).tolist()
    events = PulseDetectorModel().run(_PAIRS << 4).events
    is_s1 = events.t_wave == 0
    is_logged = is_s1 & np.logical_or.accumulate(is_s1 & (events.interval > 0))
    assert logged and logged == events.time[is_logged][: len(logged)].tolist(), (logged, events)
    return f"the flash holds {counted(len(logged), 'beat')}, as the golden model has them"


add_case(
    "pulse_sensor",
    settings={"log": "flash"},
    large=("pulse_sensor",),
    clock_hz=5.12e6,
    wire_up=_converter,
    check=_the_models_beats,
    seconds=3.0,
    on_every_board=False,
)
add_case(
    "pulse_sensor",
    "pulse_receiver",
    settings={"radio": "rfm69"},
    large=("pulse_sensor",),
    clock_hz=5.12e6,
    wire_up=_converter,
    check=_the_models_events,
    seconds=2.8,
)

"""The heart-sound link's sections of a simulation's report."""

from collections.abc import Sequence

import numpy as np

from ...host.files import Gap, Source
from ...host.report import BLUE, GREY, PURPLE, Report, envelope, new_figure, timing_figure
from ...model.converters.pcg_sensor import PcgSensorModel
from ...model.systems.pcg import CHANNELS, MID_CODE, Pcg
from ...model.world.pcg_front_end import FrontEnd
from ..chain import Pins

#: The most gaps that are drawn, since each takes time.
_MOST_GAPS = 500


def add_channels(report: Report, received: Source, gaps: Sequence[Gap]) -> None:
    report.heading("As received")
    figure, rows = new_figure(
        rows=received.channels, height=1.7 * received.channels, sharex=True, sharey=True
    )
    rows = np.atleast_1d(rows)
    spans = [(gap.start_s, gap.duration_s) for gap in gaps[:_MOST_GAPS]]
    for channel, (axes, color) in enumerate(zip(rows, (BLUE, GREY), strict=False)):
        envelope(axes, received, channel=channel, color=color)
        axes.set(ylabel=CHANNELS[channel], ylim=(-1.05, 1.05))
        axes.broken_barh(spans, (-1.05, 2.1), color=PURPLE, alpha=0.35, linewidth=0.6)
    rows[-1].set_xlabel("time (s)")
    what = "Both channels" if received.channels > 1 else "The one channel"
    report.figure(figure, f"{what}, where ±1 is the converter's full scale. Gaps are purple.")


def add_front_end(report: Report, front_end: FrontEnd, sample_hz: float) -> None:
    report.heading("The analogue front end")
    figure, axes = new_figure(height=2.4)
    hz = np.geomspace(2, 4000, 300)
    axes.semilogx(hz, 20 * np.log10(np.abs(front_end.response(hz))), color=BLUE)
    axes.axvspan(sample_hz / 2, hz[-1], color=GREY, alpha=0.2, linewidth=0)
    axes.set(xlabel="frequency (Hz)", ylabel="gain (dB)", xlim=hz[[0, -1]], ylim=(-15, 30))
    report.figure(figure, "From a microphone to the converter. Sound in the grey band is aliased.")


def add_frame(report: Report, system: Pcg, first_frames: Pins, chest: int) -> None:
    """`first_frames` are the sensor's pins over its first two frames, and `chest` is its first code."""
    report.heading("One frame at the sensor's pins")
    model = PcgSensorModel(frame=system.frame, clocks_per_bit=system.clocks_per_bit)
    traces = {name: pin[model.frame_clocks :] for name, pin in first_frames.items()}
    traces["count"] = model.count
    converting = (model.count >= 7) & (model.count <= 20)
    traces["adc_dout"] = np.where(converting, traces["adc_dout"], 0)
    order = ("count", "adc_cs_n", "adc_clk", "adc_din", "adc_dout", "tx")
    tag = "check, count" if system.checked else "tag 0xA"
    # The counts at which each field of the word starts and stops.
    fields = {"sync": (1, 4), tag: (4, 8), f"sample 0x{chest:03X}": (8, 20), "P": (20, 21)}
    clock_of = model.count.searchsorted
    marks = [(int(clock_of(first)), int(clock_of(last)), label) for label, (first, last) in fields.items()]
    report.figure(
        timing_figure({name: traces[name] for name in order}, marks=marks, xlabel="sensor clock"),
        f"The first chest sample, {(chest - MID_CODE) / MID_CODE:+.4f} of full scale, and its parity bit P. "
        "D_OUT floats before count 7, and is drawn low there.",
    )

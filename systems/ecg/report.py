"""The sigma-delta link's sections of a simulation's report."""

from collections.abc import Sequence

import numpy as np

from ...host.files import Gap, Source
from ...host.report import BLUE, GREY, PURPLE, RED, Report, envelope, new_figure
from ...model.systems.ecg import Ecg
from ..result import Draft

#: The seconds of input and output that are drawn in detail.
_SHOWN_S = 5
#: The most gaps that are drawn, since each takes time.
_MOST_GAPS = 500
#: The fewest bits of which a spectrum is drawn.
_FEWEST_BITS = 256
#: Each tile's label, its key in the summary, its format and its note.
_MEASURES = (
    ("MSE", "mse_db", "{:.1f} dB", "mean square error; full scale is ±1"),
    ("SNR", "snr_db", "{:.1f} dB", "input over error"),
    ("PRD", "prd_percent", "{:.3g} %", "root-mean-square difference"),
    ("PAD", "pad_percent", "{:.3g} %", "mean absolute difference"),
)


def add_ecg_sections(report: Report, system: Ecg, draft: Draft, source: Source, bits: np.ndarray) -> None:
    """`source` is the input at the output's rate, and `bits` the modulator's first."""
    assert draft.signal
    summary = draft.summary
    report.heading("Input and output")
    tiles = []
    for label, key, form, note in _MEASURES:
        value = "none" if summary[key] is None else form.format(summary[key])
        tiles.append((label, value.replace("-", "−"), note))
    report.tiles(tiles)
    removed = f"what lies above {system.band_hz:g} Hz"
    if system.dc_hz:
        removed += ", DC"
    if system.notch_hz:
        removed += ", hum"
    report.text(
        f"The error leaves out the start-up. It includes what the filters are meant to remove: {removed}."
    )
    _add_waveforms(report, source, summary["gain"], draft.signal, draft.gaps)
    if len(bits) >= _FEWEST_BITS:
        _add_spectrum(report, system, bits)


def _add_waveforms(
    report: Report, source: Source, gain: float, received: Source, gaps: Sequence[Gap]
) -> None:
    shown = round(_SHOWN_S * source.rate)
    sent = gain * source.read(0, shown)[:, 0]
    got = received.read(0, shown)[:, 0]
    time = np.arange(len(sent)) / source.rate
    figure, (both, error, whole) = new_figure(rows=3, height=5.6)
    both.plot(time, sent, color=GREY, linewidth=2.6, alpha=0.6, label="input")
    both.plot(time, got, color=BLUE, linewidth=0.9, label="output")
    both.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    start_up_s = gaps[0].end_s if gaps and gaps[0].end_s < time[-1] else 0
    error.plot(time, np.where(time < start_up_s, np.nan, got - sent), color=RED, linewidth=0.7)
    envelope(whole, received, color=BLUE)
    spans = [(gap.start_s, gap.duration_s) for gap in gaps[:_MOST_GAPS]]
    for axes, label in zip((both, error, whole), ("of full scale", "error", "whole output"), strict=True):
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=PURPLE, alpha=0.35)
        length = received.length if axes is whole else len(time)
        axes.set(ylabel=label, xlim=(0, length / source.rate))
    whole.set_xlabel("time (s)")
    report.figure(
        figure,
        "The first seconds, their error, and the whole recording. Purple marks what gaps.csv lists: the "
        "start-up, filled words and saturation.",
    )


def _add_spectrum(report: Report, system: Ecg, bits: np.ndarray) -> None:
    from scipy.signal import welch

    hz, density = welch(2.0 * bits - 1, system.modulator_hz, "blackmanharris", min(len(bits), 1 << 16))
    hz = hz[1:]
    level = 10 * np.log10(density[1:] + 1e-30)
    figure, axes = new_figure(height=3.2)
    axes.semilogx(hz, level, color=GREY, linewidth=0.6, label="bitstream")
    filtered = level + 20 * np.log10(system.fir.gain(hz) + 1e-15)
    axes.semilogx(hz, filtered, color=BLUE, linewidth=0.6, label="after the CIC and the FIR")
    axes.axvline(system.band_hz, color=RED, linewidth=0.8, linestyle="--", label="band edge")
    axes.set(xlabel="frequency (Hz)", ylabel="dB of full scale per Hz", xlim=(hz[0], hz[-1]), ylim=(-180, 0))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)
    report.heading("Noise shaping")
    report.figure(
        figure,
        f"The modulator pushes its noise out of the band, at {20 * system.modulator_order} dB a decade, "
        "and the receiver's filters remove it.",
    )

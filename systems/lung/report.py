"""The sections of a lung recording's report."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from ...host.files import Source, open_signal
from ...host.report import BLUE, GREEN, GREY, RED, Report, draw_markers, envelope, new_figure
from ...model.design import corsa
from ...model.design.sections import decibels
from ...model.systems.lung import Lung
from .measures import Response

#: The most columns in a spectrogram, which is about its width in pixels.
_COLUMNS = 900
#: The length of a spectrogram's window, in seconds.
_WINDOW_S = 0.032
#: The highest frequency in a spectrogram, in hertz.
_TOP_HZ = 4800
#: The span of a spectrogram's colours, in decibels below its loudest point.
_SHOWN_DB = 70


def add_response_section(report: Report, system: Lung, response: Response, engine: str) -> None:
    """The measured response, and how it stands against each CORSA limit."""
    checks = response.checks()
    low, high = corsa.corners_hz(response.hz, response.gain)
    report.tiles(
        [
            ("Filters", system.filters, f"at {system.filter_hz:,} samples/s"),
            ("Pass band", f"{low:,.0f} to {high:,.0f} Hz", "at −3 dB"),
            ("CORSA figures met", f"{sum(check.met for check in checks)} of {len(checks)}"),
        ]
    )
    report.heading("Response against the CORSA limits")
    figure, axes = new_figure(height=3.6)
    draw_limits(axes, response)
    hz = np.geomspace(response.hz[0], response.hz[-1], 600)
    axes.plot(hz, decibels(system.designed_gain(hz)), color=GREY, linewidth=1, label="designed")
    axes.plot(response.hz, decibels(response.gain), ".", color=BLUE, markersize=4, label="measured")
    axes.legend(loc="lower center", ncols=2)
    through = "the golden model" if engine == "model" else f"the gateware under {engine}"
    report.figure(
        figure,
        f"Tones played through noiseless microphones and {through}, with the gain step taken out. The "
        "response should stay in the green box, and beyond its corners fall below the dashed lines.",
    )
    rows = [(check.name, check.measured, check.wanted, check.met) for check in checks]
    report.table(("Figure", "Measured", "Limit", "Met"), rows)
    report.text(
        "Slopes are over the octave beyond each −3 dB point. CORSA gives linear phase no tolerance; "
        f"{corsa.PHASE_DEGREES}° from 30 to 500 Hz is Heartwire's. The dynamic range leaves out the "
        "microphone's own noise."
    )


def draw_limits(axes: Any, response: Response) -> None:
    """The band that must be flat, and the least slopes from the response's own corners."""
    top = float(decibels(response.gain).max())
    axes.fill_between(
        corsa.BAND_HZ, top - corsa.FLAT_DB, top, color=GREEN, alpha=0.18, label="flat within 6 dB"
    )
    octaves = np.array([1, 4])
    low_hz, high_hz = corsa.corners_hz(response.hz, response.gain)
    for corner_hz, direction, slope, label in (
        (low_hz, -1, corsa.HIGHPASS_DB_PER_OCTAVE, None),
        (high_hz, 1, corsa.LOWPASS_DB_PER_OCTAVE, "18 and 24 dB/octave"),
    ):
        hz = corner_hz * 2.0 ** (direction * octaves)
        level = np.interp(corner_hz, response.hz, decibels(response.gain)) - slope * octaves
        axes.plot(hz, level, "--", color=RED, linewidth=1, label=label)
    axes.set(xscale="log", xlim=(5, 1.1 * response.hz[-1]), ylim=(-90, 8))
    axes.set(xlabel="frequency (Hz)", ylabel="gain (dB)")


def add_sound_section(report: Report, source: Source, denoised: Path) -> None:
    """The chest channel's waveform, spectrogram and player, and the same for `denoised` if it exists."""
    report.heading("Sound")
    with open_signal(denoised) if denoised.exists() else contextlib.nullcontext() as cleaned:
        if cleaned:
            report.sounds({"Listen before denoising": source, "Listen after denoising": cleaned})
        else:
            report.sounds({"Listen": source})
        loudest = _add_sound(report, source, "The chest microphone, as received.", None)
        if cleaned:
            _add_sound(
                report,
                cleaned,
                "The same, after removing the noise that the ambient microphone heard.",
                loudest,
            )


def _add_sound(report: Report, source: Source, caption: str, loudest: float | None) -> float:
    """Draw a sound, and give the level in dBFS at the top of its colours: `loudest`, or else its own."""
    figure, (wave, picture) = new_figure(rows=2, height=4.2, sharex=True, height_ratios=(1, 3))
    envelope(wave, source)
    draw_markers(wave, source.markers)
    wave.set_ylabel("level")
    hz, level = _spectrogram(source)
    if loudest is None:
        loudest = max(float(level.max()), -80)
    image = picture.imshow(
        level,
        origin="lower",
        aspect="auto",
        extent=(0, source.duration, 0, hz[-1]),
        cmap="magma",
        interpolation_stage="data",  # resampling the colours instead takes twice as long
        vmin=loudest - _SHOWN_DB,
        vmax=loudest,
    )
    picture.set(xlabel="time (s)", ylabel="frequency (Hz)")
    picture.grid(False)
    figure.colorbar(image, ax=picture, label="dBFS", pad=0.01)
    report.figure(figure, caption)
    return loudest


def _spectrogram(source: Source) -> tuple[np.ndarray, np.ndarray]:
    """Channel 0's power in a bounded number of columns. Frames are averaged, never skipped."""
    size = round(_WINDOW_S * source.rate)
    window = signal.get_window("hann", size)
    hz = np.fft.rfftfreq(size, 1 / source.rate)
    hz = hz[hz <= _TOP_HZ]
    count = min(_COLUMNS, max(8 * source.length // size, 1))  # up to eight to a window
    edges = np.linspace(0, source.length, count + 1).astype(int)
    columns = []
    for start, stop in zip(edges[:-1] - size // 2, edges[1:] + size // 2, strict=True):
        sound = np.nan_to_num(source.read(max(start, 0), stop)[:, 0])
        sound = np.pad(sound, (max(-start, 0), max(stop - source.length, 0) + 1))
        frames = np.lib.stride_tricks.sliding_window_view(sound, size)[:: size // 2]
        spectra = np.fft.rfft(frames * window)[:, : len(hz)]
        columns.append(np.sqrt(np.mean(np.abs(spectra) ** 2, axis=0)))
    return hz, decibels(np.transpose(columns) * 2 / window.sum())

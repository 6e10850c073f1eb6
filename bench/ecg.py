"""The wireless electrode: `./run bench ecg [sinad|published|plots|fills|size|record]...`."""

import functools
import json
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import wfdb
from scipy.special import erfc, erfcinv

from heartwire.host.bitstream import Fidelity, butterworth_receiver
from heartwire.host.report import AMBER, BLUE, COLORS, GREEN, GREY, RED, new_figure
from heartwire.model.filters.ecg_filters import EcgFiltersModel, split_records
from heartwire.model.systems.ecg import Ecg
from heartwire.model.world.modulator import Modulator

from ._common import build_figures, data_folder, publish, run_measured, run_parts, save_plot, table

#: Leung 1999: each record's folder, the cut-offs to try, and the MSE in dB at 32 to 1 times its own rate.
_PUBLISHED = {
    "119": ("mitdb", (60, 100), (-52.6, -48.5, -40.3, -32.1, -19.1, -6.7)),
    "418": ("vfdb", (100,), (-49.1, -40.7, -32.2, -23.5, -14.5, -4.0)),
}
_FACTORS = (32, 16, 8, 4, 2, 1)


def _db(value: float) -> str:
    return f"{value:.1f}".replace("-", "−")


def _tone(hz: float, amplitude: float, rate: float, seconds: float) -> np.ndarray:
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(rate * seconds)) / rate)


def _sinad(samples: np.ndarray, hz: int) -> float:
    """Over seconds 1 to 5 at 500 Hz: the tone's bin against every other, DC included."""
    power = np.abs(np.fft.rfft(samples[500:2500])) ** 2
    return 10 * np.log10(power[4 * hz] / np.delete(power, 4 * hz).sum())


def _received(bits: np.ndarray, fills: np.ndarray | tuple = ()) -> np.ndarray:
    return split_records(EcgFiltersModel(Ecg()).run(bits, fills))[0]


def _mse(sent: np.ndarray, received: np.ndarray) -> float:
    fidelity = Fidelity()
    fidelity.add(sent, received)
    return fidelity.summary()["mse_db"] or -np.inf


@functools.cache
def _excerpt(record: str) -> tuple[np.ndarray, float]:
    """The first 4,096 samples, less their mean, at full scale."""
    read = wfdb.rdrecord(str(data_folder() / "ecg" / _PUBLISHED[record][0] / record), sampto=4096)
    samples = read.p_signal[:, 0] - read.p_signal[:, 0].mean()
    return samples / np.abs(samples).max(), read.fs


def _interpolated(samples: np.ndarray, factor: float) -> np.ndarray:
    return np.interp(np.arange(round(len(samples) * factor)) / factor, np.arange(len(samples)), samples)


def _symbols(samples: np.ndarray, order: int = 1) -> np.ndarray:
    """The modulator's output as ±1, with its one clock of delay taken out."""
    return 2.0 * Modulator(order=order).run(np.r_[samples, 0])[1:] - 1


def _pcm(samples: np.ndarray, bits: int, errors: np.ndarray | int = 0) -> np.ndarray:
    """An ideal converter and its inverse, with `errors` inverting bits of the codes."""
    step = 2 / 2**bits
    codes = np.clip(np.floor((samples + 1) / step), 0, 2**bits - 1).astype(int)
    return ((codes ^ errors) + 0.5) * step - 1


def _least_error(sent: np.ndarray, symbols: np.ndarray, rate: float, cutoff_hz: float) -> float:
    """Through the Butterworth, at the best whole delay. Its own is about 0.52 periods of the cut-off."""
    delays = range(int(0.45 * rate / cutoff_hz) - 1, int(0.6 * rate / cutoff_hz) + 2)
    return min(_mse(sent, butterworth_receiver(symbols, rate, cutoff_hz, delay=max(d, 0))) for d in delays)


def sinad() -> None:
    rows = []
    others = (7, 10, 31, 60, 90)
    for order in 1, 2:
        with tempfile.TemporaryDirectory() as name:
            tone = Path(name, "tone.wav")
            out = Path(name, "out")
            soundfile.write(tone, _tone(17, 0.5, 64_000, 5.2), 64_000, "DOUBLE")
            run_measured(
                "simulate",
                "ecg",
                tone,
                "-o",
                out,
                "--gain",
                1,
                "--no-report",
                "--set",
                f"modulator_order={order}",
            )
            through_gateware = _sinad(soundfile.read(out / "signal.wav")[0], 17)
        modelled = [
            _sinad(_received(Modulator(order=order).run(_tone(hz, 0.5, 64_000, 5))), hz) for hz in others
        ]
        rows.append([order, f"**{_db(through_gateware)}**", *map(_db, modelled)])
    publish(
        "validation/ecg.md",
        "sinad",
        table(["Modulator order", "17 Hz", *(f"{hz} Hz" for hz in others)], rows),
    )
    fir = Ecg().fir
    flat = fir.gain(np.linspace(0, 100, 1001))
    stopped = fir.gain(np.arange(150, 32_000, 0.25))
    publish(
        "validation/ecg.md",
        "response",
        f"At the defaults the FIR has {len(fir.coefficients)} taps of {fir.coefficient_width} bits. With the "
        f"CIC it is flat within {np.abs(20 * np.log10(flat)).max():.3f} dB to 100 Hz, and at least "
        f"{-20 * np.log10(stopped.max()):.1f} dB down from 150 Hz to 32 kHz.",
    )


def published() -> None:
    tables = []
    for record, (_, cutoffs, theirs) in _PUBLISHED.items():
        samples, rate = _excerpt(record)
        inputs = [(_interpolated(samples, factor), factor * rate) for factor in _FACTORS]
        rows = [["Published", *map(_db, theirs)]]
        for cutoff in cutoffs:
            errors = [_least_error(x, _symbols(x), hz, cutoff) for x, hz in inputs]
            rows.append([f"Ours, {cutoff} Hz cut-off", *map(_db, errors)])
        floor = [_least_error(x, x, hz, cutoffs[0]) for x, hz in inputs]
        rows.append([f"The {cutoffs[0]} Hz filter alone, with no modulator", *map(_db, floor)])
        tables.append(table([f"Record {record}: modulator Hz", *(f"{hz:,g}" for _, hz in inputs)], rows))
    fine = {record: _interpolated(_excerpt(record)[0], 32) for record in _PUBLISHED}
    rows = [
        [
            f"{bits} bits",
            _db(theory),
            ", ".join(map(_db, theirs)),
            *(_db(_mse(x, _pcm(x, bits))) for x in fine.values()),
        ]
        for bits, theory, theirs in ((7, -46.9, (-47.2, -46.9)), (8, -52.9, (-52.8, -53.0)))
    ]
    tables.append(
        table(
            ["Ideal converter", "Theory", "Published, 119 and 418", *(f"Ours, record {r}" for r in fine)],
            rows,
        )
    )
    publish("validation/ecg.md", "published", "\n\n".join(tables))


def plots() -> None:
    _tone_sweep()
    _bit_errors()


def _tone_sweep() -> None:
    rates = [500 << n for n in range(8)]
    figure, panels = new_figure(columns=2, height=3.4, sharey=True)
    for order, axes in enumerate(panels, 1):
        for amplitude, color in zip((0.1, 0.5, 0.8, 1.0), COLORS, strict=False):
            errors = []
            for rate in rates:
                # Filtering the difference leaves the modulator's error without the filter's own.
                tone = _tone(17, amplitude, rate, 3)
                errors.append(
                    _mse(0 * tone[rate:], butterworth_receiver(_symbols(tone, order) - tone, rate)[rate:])
                )
            axes.semilogx(rates, errors, "o-", color=color, markersize=3, label=f"amplitude {amplitude:g}")
        axes.set(title=f"order {order}", xlabel="modulator rate (Hz)")
        axes.set_xticks(rates[1::2], [f"{rate:,}" for rate in rates[1::2]])
    panels[0].set_ylabel("mean square error (dB)")
    panels[0].legend(loc="lower left")
    save_plot(figure, "ecg_tones.png")


def _bit_errors() -> None:
    samples, rate = _excerpt("119")
    sent = _interpolated(samples, 32)
    rate = 32 * rate
    rng = np.random.default_rng(0)
    sigmas = 1 / (np.sqrt(2) * erfcinv(2 * np.logspace(-5, -1, 13)))
    curves: dict[str, list[float]] = {}
    for sigma in sigmas:
        # Gaussian noise on symbols of ±1, then a threshold.
        wrong = rng.normal(0, sigma, (len(sent), 9)) > 1
        bitstream = _symbols(sent) * (1 - 2 * wrong[:, 8])
        pcm = _pcm(sent, 8, wrong[:, :8] @ 2 ** np.arange(8))
        for label, received in {
            "8-bit PCM, unfiltered": pcm,
            "bitstream, unfiltered": bitstream,
            "bitstream, filtered": butterworth_receiver(bitstream, rate),
            "8-bit PCM, filtered (8 times the bit rate)": butterworth_receiver(pcm, rate),
        }.items():
            curves.setdefault(label, []).append(_mse(sent, received))
    figure, axes = new_figure(height=3.8)
    for (label, errors), color in zip(curves.items(), (AMBER, GREY, BLUE, GREEN), strict=True):
        axes.semilogx(erfc(1 / np.sqrt(2) / sigmas) / 2, errors, "o-", color=color, markersize=3, label=label)
    axes.axhline(-52.9, color=RED, linewidth=0.8, linestyle="--", label="ideal 8-bit converter")
    axes.set(xlabel="bit error rate", ylabel="mean square error (dB)")
    axes.legend(loc="upper left", bbox_to_anchor=(0, 0.93))
    save_plot(figure, "ecg_bit_errors.png")


def fills() -> None:
    samples, rate = _excerpt("119")
    sent = 0.75 * _interpolated(samples, 64_000 / rate)
    rows = []
    words = np.flatnonzero(np.random.default_rng(0).random(len(sent) // 16 - 1) < 0.01) + 1
    places = 16 * words[:, None] + np.arange(16)
    for order in 1, 2:
        bits = Modulator(order=order).run(sent)
        idle = bits.copy()
        repeated = bits.copy()
        clean = _received(bits)
        idle[places] = np.arange(16) % 2
        repeated[places] = bits[places - 16]
        results = _received(idle), _received(repeated), _received(bits, 16 * words)
        rows.append([order, *(_db(_mse(clean, result)) for result in results)])
    header = ["Modulator order", "Alternating bits", "The word before", "Holding the CIC's output (ours)"]
    publish("validation/ecg.md", "fills", table(header, rows))


def size() -> None:
    """The receiver with both optional filters. The boards' table has the defaults."""
    built = build_figures("ecg_receiver", "icestick", dc_hz=0.5, notch_hz=50)
    text = f"With `dc_hz=0.5` and `notch_hz=50`, `ecg_receiver` still fits an iCEstick: {built}."
    publish("validation/ecg.md", "size", text)


def record() -> None:
    with tempfile.TemporaryDirectory() as name:
        run_measured("simulate", "ecg", data_folder() / "ecg/mitdb/119", "-o", name, "--no-report")
        summary = json.loads(Path(name, "summary.json").read_text())
    text = (
        f"Over its {summary['duration_s']:,.0f} s there are {summary['model_mismatches']} differences "
        f"from the model, and the mean square error is {_db(summary['mse_db'])} dB."
    )
    publish("validation/ecg.md", "record", text)


def main() -> None:
    run_parts({part.__name__: part for part in (sinad, plots, published, fills, size, record)})

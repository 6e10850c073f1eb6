"""The wavelet detector and the host's ECG detector, beside their peers: `./run bench qrs [PART...]`.

The parts are filters, waves, accuracy, peers, sources, cpsc_peers, impostors and record. XQRS is slow on
MIT-BIH, and so is fitting the network that has sources left out, so both results are kept in Heartwire's
cache folder.
"""

import functools
import json
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import wfdb
import wfdb.processing

from heartwire.host.analysis import Analysis, analyze, analyze_events
from heartwire.host.analysis.ecg import network
from heartwire.host.analysis.ecg.template import RATE
from heartwire.host.files import ArraySource, resampled
from heartwire.host.report import BLUE, GREY, RED, new_figure
from heartwire.host.systems.qrs import with_doubts
from heartwire.model.design.wavelet_fit import CLOCKS_PER_PERIOD, centre_hz, correlation, fit_gaus1, gaus1
from heartwire.model.detector.qrs_detector import QrsDetectorModel
from heartwire.model.detector.wavelet_bank import CENTRES_HZ, DELAY, SAMPLE_RATE, WaveletBankModel
from heartwire.model.world.converter import convert
from heartwire.support.cache import cached_file
from heartwire.support.progress import progress

from ._common import (
    data_folder,
    publish,
    publish_headline,
    publish_rows,
    run_measured,
    run_parts,
    save_plot,
    table,
)
from ._ecg_model import folds, recordings, trials
from ._kind_model.folds import TRIAL_SOURCES, leaving_out
from ._qrs_scoring import Tally, labelled

_PAGE = "validation/qrs.md"
_CPSC = "CPSC 2021, both leads"
_weights_of = functools.cache(folds.weights_of)
_Detector = Callable[[np.ndarray, float], dict[str, np.ndarray]]


def _events(lead: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """The times and labels that the host gets from the golden model, on the samples of `simulate qrs`."""
    source = resampled(ArraySource(lead, rate), SAMPLE_RATE)
    samples = source.read(0, source.length)[:, 0]
    codes = convert(samples * 0.9 / np.abs(samples).max(), 16)[0]
    events = QrsDetectorModel().run(np.pad(codes, (0, 200), "edge")).events
    inside = events.time < len(codes)
    time_s = events.time[inside] / SAMPLE_RATE
    label = np.where(events.t_wave[inside], "T", "R")
    return time_s, with_doubts(time_s, label, events.interval[inside] > 0)


def _gateware(lead: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    time_s, label = _events(lead, rate)
    return {"R": time_s[label != "T"], "T": time_s[label == "T"]}


def _gateware_analysis(lead: np.ndarray, rate: float) -> Analysis:
    return analyze_events(*_events(lead, rate), len(lead) / rate, [])


def _host_analysis(lead: np.ndarray, rate: float) -> Analysis:
    return analyze(ArraySource(lead, rate), signal="ecg")


def _held_out_analysis(lead: np.ndarray, rate: float) -> Analysis:
    with mock.patch.object(network, "WEIGHTS", _weights_of(folds.HELD_OUT)), leaving_out(TRIAL_SOURCES):
        return _host_analysis(lead, rate)


def _host(lead: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    beats = _host_analysis(lead, rate).beats
    return {"R": beats.times("R"), "T": beats.times("T")}


def _host_at_100_hz(lead: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    source = resampled(ArraySource(lead, rate), 100)
    return _host(source.read(0, source.length)[:, 0], 100)


def _sleepecg(lead: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    import sleepecg

    return {"R": sleepecg.detect_heartbeats(lead, rate) / rate}


def _xqrs(lead: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    return {"R": wfdb.processing.xqrs_detect(lead, rate, verbose=False) / rate}


_OURS: dict[str, _Detector] = {"Gateware (its model)": _gateware, "Host": _host}
_ANALYSES: dict[str, Callable[[np.ndarray, float], Analysis]] = {
    "Host, sources left out": _held_out_analysis,
    "Host": _host_analysis,
    "Gateware": _gateware_analysis,
}


def _timed(detector: _Detector, record: Path, lead: np.ndarray, rate: float) -> tuple[np.ndarray, float]:
    """The R times, and the CPU seconds that they took."""

    def measure() -> np.ndarray:
        began = time.process_time()
        return np.r_[detector(lead, rate)["R"], time.process_time() - began]

    if detector is _xqrs:
        name = f"xqrs-{wfdb.__version__}-{record.name}.npy"
        result = np.load(cached_file("bench", name, lambda path: np.save(path, measure())))
    else:
        result = measure()
    return result[:-1], float(result[-1])


def accuracy() -> None:
    _on_mit({**_OURS, "Host, input at 100 Hz": _host_at_100_hz})


def peers() -> None:
    _on_mit({"wfdb XQRS": _xqrs, "SleepECG": _sleepecg})


def _on_mit(detectors: dict[str, _Detector]) -> None:
    folder = data_folder() / "ecg"
    records = [*sorted(path.with_suffix("") for path in folder.glob("mitdb/*.hea")), folder / "nstdb/118e_6"]
    tallies: dict[tuple[str, str], Tally] = defaultdict(Tally)
    cpu_s = dict.fromkeys(detectors, 0.0)
    hours = 0.0
    with progress(len(records), "Scoring", unit="records") as bar:
        for record in records:
            signals = wfdb.rdrecord(str(record), channels=[0])
            truth = labelled(record)
            lead = signals.p_signal[:, 0]
            for name, detector in detectors.items():
                if not hours:
                    detector(lead[:20_000], signals.fs)  # imports and compiles
                found, seconds = _timed(detector, record, lead, signals.fs)
                tallies[name, record.parent.name].add(truth, found)
                cpu_s[name] += seconds
            hours += len(lead) / signals.fs / 3600
            bar.update()
    rows = []
    for name in detectors:
        clean = tallies[name, "mitdb"]
        noisy = tallies[name, "nstdb"]
        counts = [f"{clean.f1_percent:.2f}", str(clean.missed), str(clean.false), f"{noisy.f1_percent:.1f}"]
        rows.append([name, *counts, clean.timing_ms, f"{cpu_s[name] / hours:.2f}"])
    header = ["Detector", "F1, %", "Missed", "False", "F1 on 118e_6, %", "R error, ms", "CPU s per hour"]
    publish_rows(_PAGE, "accuracy", header, rows)


def _leads(folder: str) -> Iterator[tuple[np.ndarray, float, np.ndarray]]:
    """Every lead of every record, its sample rate, and its beats."""
    for header in sorted((data_folder() / "ecg" / folder).glob("*.hea")):
        path = header.with_suffix("")
        signals = wfdb.rdrecord(str(path))
        for lead in signals.p_signal.T:
            yield lead, signals.fs, labelled(path)


def sources() -> None:
    ludb = recordings.ecgs("ludb")
    sets: dict[str, list[tuple[np.ndarray, float, np.ndarray]]] = {
        "Short hard clips": [
            (x, RATE, at) for name in ("ludb", "cpsc2021") for x, at in trials.hard_clips(name)
        ],
        "LUDB, leads I, II and V1": [
            (each.leads[:, n], RATE, each.beats_s) for each in ludb for n in (0, 1, 6)
        ],
        _CPSC: list(_leads("cpsc2021")),
        "SVDB, both leads": list(_leads("svdb")),
    }
    rows = []
    f1 = {}
    for name, leads in sets.items():
        rows.append([name, str(len(leads))])
        for detector, analysis in _ANALYSES.items():
            tally = Tally()
            refused = 0
            for lead, rate, truth in leads:
                found = analysis(lead, rate)
                tally.add(truth, found.beats.times("R"))
                refused += found.heart_rate_bpm is None
            rows[-1].append(f"{tally.f1_percent:.2f} / {refused}")
            f1[name, detector] = tally.f1_percent
    publish(_PAGE, "sources", table(["F1, % / signals with no rate", "Signals", *_ANALYSES], rows))
    publish_headline(cpsc_host_f1=f1[_CPSC, "Host, sources left out"], cpsc_gateware_f1=f1[_CPSC, "Gateware"])


def cpsc_peers() -> None:
    """The peers on the signals of the CPSC row of `sources`, scored in the same way."""
    sleepecg = Tally()
    xqrs = Tally()
    for lead, rate, truth in _leads("cpsc2021"):
        sleepecg.add(truth, _sleepecg(lead, rate)["R"])
        xqrs.add(truth, _xqrs(lead, rate)["R"])
    text = (
        f"On the same CPSC 2021 signals, SleepECG's F1 is {sleepecg.f1_percent:.2f} % and wfdb XQRS's is "
        f"{xqrs.f1_percent:.2f} %."
    )
    publish(_PAGE, "cpsc_peers", text)
    publish_headline(cpsc_sleepecg_f1=sleepecg.f1_percent, cpsc_xqrs_f1=xqrs.f1_percent)


def impostors() -> None:
    counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(1 + len(_ANALYSES), int))
    for kind, samples, rate in trials.impostors():
        counts[kind] += [1, *(each(samples, rate).heart_rate_bpm is not None for each in _ANALYSES.values())]
    for kind, samples in trials.ecgs_then_noise():
        usable = [each(samples, RATE).quality.usable[trials.HEAD_S + 2 :] for each in _ANALYSES.values()]
        counts[f"{kind} after an ECG: usable seconds"] += [len(usable[0]), *np.sum(usable, axis=1)]
    rows = [[kind, *(f"{count:,}" for count in row)] for kind, row in counts.items()]
    publish(_PAGE, "impostors", table(["Given a heart rate", "Of", *_ANALYSES], rows))


def waves() -> None:
    tallies = {name: Tally() for name in _OURS}
    for path in sorted((data_folder() / "ecg/qtdb").glob("*.hea")):
        record = path.with_suffix("")
        signals = wfdb.rdrecord(str(record))
        truth = labelled(record, "q1c", ["t"])
        for lead in signals.p_signal.T:
            for name, detector in _OURS.items():
                tallies[name].add(truth, detector(lead, signals.fs)["T"])
    rows = [
        [name, f"{len(tally.errors_s)} of {len(tally.errors_s) + tally.missed}", tally.timing_ms]
        for name, tally in tallies.items()
    ]
    publish(_PAGE, "waves", table(["Detector", "T peaks found", "T error, ms"], rows))


def filters() -> None:
    responses = WaveletBankModel().run(np.r_[0, 32_767, np.zeros(79)])[1:].T.astype(float)
    fit = fit_gaus1().impulse_response()
    figure, panels = new_figure(columns=len(CENTRES_HZ), height=2.3, sharey=True)
    rows = []
    for axes, hz, response in zip(panels, CENTRES_HZ, responses, strict=True):
        centre = centre_hz(response, SAMPLE_RATE)
        alike = correlation(response, SAMPLE_RATE, hz)
        rows.append([f"Gateware, {hz} Hz", f"{100 * (centre / hz - 1):+.1f}", f"{alike:.3f}"])
        periods = np.arange(len(fit)) / CLOCKS_PER_PERIOD - 0.5
        curves = (
            (periods / hz, gaus1(periods, 1), "-", GREY, "gaus1"),
            (periods / hz, fit, "--", RED, "5th-order fit"),
            ((np.arange(len(response)) - DELAY) / SAMPLE_RATE, response, ".", BLUE, "gateware"),
        )
        for time_s, values, style, color, label in curves:
            axes.plot(1000 * time_s, values / np.abs(values).max(), style, color=color, label=label, ms=4)
        axes.set(title=f"{hz} Hz", xlabel="ms", xlim=(-600 / hz, 600 / hz))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    error = centre_hz(fit, CLOCKS_PER_PERIOD) - 1
    alike = correlation(fit, CLOCKS_PER_PERIOD, 1)
    rows += [
        ["5th-order fit, any scale", f"{100 * error:+.1f}", f"{alike:.3f}"],
        ["Published", "+4.2 to +5.2", "not given"],
    ]
    publish(_PAGE, "filters", table(["Filter", "Centre's error, %", "Correlation with gaus1"], rows))
    save_plot(figure, "qrs-filters.svg")


def record() -> None:
    """A whole record through the gateware, the link and the host."""
    path = data_folder() / "ecg/mitdb/208"
    with tempfile.TemporaryDirectory() as folder:
        run_measured("simulate", "qrs", path, "--engine", "cxxrtl", "--no-report", "-o", f"{folder}/out")
        summary = json.loads(Path(folder, "out/summary.json").read_text())
        rows = np.genfromtxt(Path(folder, "out/beats.csv"), delimiter=",", names=True, dtype=None)
    tally = Tally()
    tally.add(labelled(path), rows["time_s"][rows["label"] == "R"])
    figures = [
        ("Differences from the golden models", summary["model_mismatches"]),
        ("Events sent, and lost", f"{summary['events_sent']:,}, {summary['events_lost']}"),
        ("F1 of the beats received", f"{tally.f1_percent:.2f} %"),
        ("Heart rate", f"{summary['heart_rate_bpm']:.0f} bpm"),
        ("Share of the time that the radio is on", f"{summary['radio_on_percent']:.2f} %"),
    ]
    publish(_PAGE, "record", table([f"MIT-BIH record {path.name}, 30 minutes", ""], figures))


def main() -> None:
    parts = filters, waves, accuracy, peers, sources, cpsc_peers, impostors, record
    run_parts({part.__name__: part for part in parts})

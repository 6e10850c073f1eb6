"""Every measure of variability beside NeuroKit2's, on real series of intervals."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import neurokit2
import numpy as np
import wfdb
from scipy import signal

from heartwire.host.analysis import MEASURES, Intervals, Variability
from heartwire.host.analysis.rhythm import spectrum
from heartwire.host.analysis.rhythm.settings import BANDS
from heartwire.host.analysis.rhythm.variability import measure_variability

from ._common import data_folder, publish, table

_PAGE = "validation/variability.md"
#: The records whose labels give the series.
_RECORDS = ("ecg/nsrdb_beats/*.atr", "ecg/mitdb/*.atr")
#: The lengths of the series, in seconds: the usual short recording, and one that gives every measure.
_LENGTHS_S = (300, 1500)
#: The most series of each length from one record.
_PER_RECORD = 3
#: The rate in hertz at which both programs resample the intervals.
_RESAMPLE_HZ = 4
#: NeuroKit2's names for the measures that its `hrv_time` gives.
_TIME_DOMAIN = {
    "mean_nn_ms": "MeanNN",
    "sdnn_ms": "SDNN",
    "rmssd_ms": "RMSSD",
    "sdsd_ms": "SDSD",
    "pnn50_percent": "pNN50",
    "pnn20_percent": "pNN20",
    "sdann_ms": "SDANN5",
    "sdnn_index_ms": "SDNNI5",
    "triangular_index": "HTI",
    "tinn_ms": "TINN",
}


def _series(data: Path, seconds: float) -> Iterator[np.ndarray]:
    """Runs of intervals in whole milliseconds, between beats that are all labelled normal."""
    for path in sorted(path for pattern in _RECORDS for path in data.glob(pattern)):
        labels = wfdb.rdann(str(path.with_suffix("")), "atr")
        rate = labels.fs or wfdb.rdheader(str(path.with_suffix(""))).fs
        time_ms = np.rint(1000 * labels.sample / rate)
        is_other = np.array(labels.symbol) != "N"
        is_other[1:] |= np.diff(time_ms) > 2000
        runs = [run[1:] for run in np.split(time_ms, np.flatnonzero(is_other)) if len(run) > 2]
        long_enough = [run for run in runs if run[-1] - run[0] > 1000 * seconds]
        for run in long_enough[:_PER_RECORD]:
            yield np.diff(run[run <= run[0] + 1000 * seconds])


def _ours(nn_ms: np.ndarray) -> Variability:
    return measure_variability(Intervals(np.cumsum(nn_ms) / 1000, nn_ms / 1000, np.ones(len(nn_ms), bool)))


def _peaks(nn_ms: np.ndarray) -> np.ndarray:
    return np.r_[0, np.cumsum(nn_ms)].astype(int)


def _their_spectrum(nn_ms: np.ndarray) -> dict[str, float]:
    """NeuroKit2's interpolation and Welch estimate, given our spline, segments, detrending and band edges."""
    from neurokit2.signal.signal_psd import _signal_psd_welch

    time_s = np.cumsum(nn_ms) / 1000
    even_s = np.arange(time_s[0], time_s[-1], 1 / _RESAMPLE_HZ)
    series = neurokit2.signal_interpolate(time_s, nn_ms, x_new=even_s, method="cubic")
    longest = 600 * _RESAMPLE_HZ
    size = min(len(series), longest)
    starts = np.linspace(0, len(series) - size, int(np.ceil(2 * len(series) / size)) - 1).astype(int)
    # `signal_psd` allows no segment longer than half the series, so the function beneath it is called.
    padding = (0, longest - size)
    window = np.pad(signal.get_window("hann", size), padding)
    segments = [np.pad(neurokit2.signal_detrend(series[at : at + size]), padding) for at in starts]
    estimates = [_signal_psd_welch(segment, _RESAMPLE_HZ, longest, window) for segment in segments]
    hertz = estimates[0][0]
    density = np.mean([power for _, power in estimates], axis=0)
    found = {"total_power_ms2": density[hertz < BANDS["hf"].high_hz].sum() * hertz[1]}
    for name, (low_hz, high_hz, _) in BANDS.items():
        within = (hertz >= low_hz) & (hertz < high_hz)
        found[f"{name}_ms2"] = density[within].sum() * hertz[1]
        found[f"{name}_peak_hz"] = hertz[within][density[within].argmax()]
    lf = found["lf_ms2"]
    hf = found["hf_ms2"]
    return found | {"lf_hf": lf / hf, "lf_nu": 100 * lf / (lf + hf), "hf_nu": 100 * hf / (lf + hf)}


def _theirs(nn_ms: np.ndarray) -> dict[str, float]:
    from neurokit2.hrv.hrv_nonlinear import _hrv_nonlinear_poincare

    timed = neurokit2.hrv_time({"RRI": nn_ms, "RRI_Time": np.cumsum(nn_ms) / 1000}).iloc[0]
    found = {name: timed[f"HRV_{theirs}"] for name, theirs in _TIME_DOMAIN.items()}
    # `hrv_nonlinear` would also work out a dozen slow measures.
    poincare = _hrv_nonlinear_poincare(nn_ms, out={})
    tolerance = 0.2 * nn_ms.std(ddof=1)
    return (
        found
        | _their_spectrum(nn_ms)
        | {
            "mean_nn_bpm": 60_000 / found["mean_nn_ms"],
            "ln_rmssd": np.log(found["rmssd_ms"]),
            "sd1_ms": poincare["SD1"],
            "sd2_ms": poincare["SD2"],
            "dfa_alpha1": neurokit2.fractal_dfa(nn_ms, scale=np.arange(4, 17), overlap=False)[0],
            "dfa_alpha2": neurokit2.fractal_dfa(nn_ms, scale=np.arange(16, 65), overlap=False)[0],
            "sample_entropy": neurokit2.entropy_sample(nn_ms, delay=1, dimension=2, tolerance=tolerance)[0],
        }
    )


def _percent(ours: float, theirs: float) -> float:
    return 0.0 if ours == theirs else 100 * abs(ours - theirs) / abs(theirs or ours)


def _spread(differences: list[float]) -> list[str]:
    return [str(len(differences)), f"{np.median(differences):.2f}", f"{max(differences):.2f}"]


def _measures(series: list[np.ndarray]) -> None:
    differences: dict[str, list[float]] = {name: [] for name in MEASURES}
    for nn_ms in series:
        ours = _ours(nn_ms)
        theirs = _theirs(nn_ms)
        for name in MEASURES:
            if getattr(ours, name) is not None:
                differences[name].append(_percent(getattr(ours, name), theirs[name]))
    rows = [[MEASURES[name].label, *_spread(found)] for name, found in differences.items()]
    header = [f"Beside NeuroKit2 {neurokit2.__version__}", "Series", "Median difference, %", "Largest, %"]
    publish(_PAGE, "measures", table(header, rows))


def _has_three_segments(nn_ms: np.ndarray) -> bool:
    """For one length in four, NeuroKit2's third segment is a sample too long, and is left out."""
    from neurokit2.hrv.hrv_utils import _hrv_format_input

    intervals, time_s, _ = _hrv_format_input(_peaks(nn_ms), sampling_rate=1000)
    series, _, _ = neurokit2.intervals_process(intervals, time_s, interpolate=True)
    return len(series) % 4 != 2


def _low_frequency(series: list[np.ndarray]) -> None:
    """Where the difference from NeuroKit2's default LF comes from, by taking over its choices one by one."""

    def default(nn_ms: np.ndarray) -> float:
        return neurokit2.hrv_frequency(_peaks(nn_ms), sampling_rate=1000, normalize=False)["HRV_LF"][0]

    def with_their_segments(nn_ms: np.ndarray) -> Variability:
        with mock.patch.object(spectrum, "_SEGMENT_S", int(nn_ms[1:].sum() / 2000) + 1):
            return _ours(nn_ms)

    def with_their_edges(nn_ms: np.ndarray) -> float:
        """Its trapezoids reach from its first frequency in the band to its last, and not to the edges."""
        found = with_their_segments(nn_ms)
        hertz = np.arange(200) / (nn_ms[1:].sum() / 1000)
        hertz = hertz[(hertz >= BANDS["lf"].low_hz) & (hertz < BANDS["lf"].high_hz)]
        return float(np.trapezoid(np.interp(hertz, found.frequency_hz, found.density_ms2_per_hz), hertz))

    steps: dict[str, Callable[[np.ndarray], float | None]] = {
        "as it is": lambda nn_ms: _ours(nn_ms).lf_ms2,
        "with NeuroKit2's three segments of half the length": lambda nn_ms: with_their_segments(nn_ms).lf_ms2,
        "and with its band edges too": with_their_edges,
    }
    theirs = [default(nn_ms) for nn_ms in series]
    rows = [
        [name, *_spread([_percent(step(nn_ms) or 0, lf) for nn_ms, lf in zip(series, theirs, strict=True)])]
        for name, step in steps.items()
    ]
    whole = [
        _percent(with_their_edges(nn_ms), lf)
        for nn_ms, lf in zip(series, theirs, strict=True)
        if _has_three_segments(nn_ms)
    ]
    rows.append(["the same, where NeuroKit2's third segment fits", *_spread(whole)])
    publish(_PAGE, "lf", table(["Heartwire's LF", "Series", "Median difference, %", "Largest, %"], rows))


def main() -> None:
    short, long = (list(_series(data_folder(), seconds)) for seconds in _LENGTHS_S)
    with warnings.catch_warnings(action="ignore"):
        _measures(short + long)
        _low_frequency(short)

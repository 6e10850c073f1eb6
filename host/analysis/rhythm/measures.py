"""The measures of variability by name, with what reports and tables call them."""

from typing import NamedTuple


class Measure(NamedTuple):
    label: str
    unit: str
    #: The decimals that a report shows.
    digits: int
    #: It may name the edges of a band, as `{lf.low_hz}`.
    meaning: str


#: By their keys in summary.json, which are also the fields of `Variability`.
MEASURES = {
    "mean_nn_ms": Measure("Mean NN", "ms", 0, "mean interval between normal beats"),
    "mean_nn_bpm": Measure("Mean rate", "bpm", 1, "60 s divided by the mean interval"),
    "sdnn_ms": Measure("SDNN", "ms", 1, "standard deviation of the normal intervals"),
    "rmssd_ms": Measure("RMSSD", "ms", 1, "root mean square of successive differences"),
    "ln_rmssd": Measure("ln RMSSD", "", 2, "natural logarithm of RMSSD"),
    "sdsd_ms": Measure("SDSD", "ms", 1, "standard deviation of the successive differences"),
    "pnn50_percent": Measure("pNN50", "%", 1, "successive differences over 50 ms"),
    "pnn20_percent": Measure("pNN20", "%", 1, "successive differences over 20 ms"),
    "sdann_ms": Measure("SDANN", "ms", 1, "standard deviation of the five-minute means"),
    "sdnn_index_ms": Measure("SDNN index", "ms", 1, "mean of the five-minute standard deviations"),
    "triangular_index": Measure(
        "Triangular index", "", 1, "all intervals, divided by those in the fullest 7.8 ms bin"
    ),
    "tinn_ms": Measure("TINN", "ms", 0, "base of the triangle that best fits the histogram"),
    "vlf_ms2": Measure("VLF", "ms²", 0, "power from {vlf.low_hz:g} to {vlf.high_hz:g} Hz"),
    "lf_ms2": Measure("LF", "ms²", 0, "power from {lf.low_hz:g} to {lf.high_hz:g} Hz"),
    "hf_ms2": Measure("HF", "ms²", 0, "power from {hf.low_hz:g} to {hf.high_hz:g} Hz"),
    "total_power_ms2": Measure("Total power", "ms²", 0, "power up to {hf.high_hz:g} Hz"),
    "lf_hf": Measure("LF/HF", "", 2, "LF divided by HF"),
    "lf_nu": Measure("Normalised LF", "n.u.", 1, "LF as a percentage of LF + HF"),
    "hf_nu": Measure("Normalised HF", "n.u.", 1, "HF as a percentage of LF + HF"),
    "lf_peak_hz": Measure("LF peak", "Hz", 3, "where the spectrum is highest in LF"),
    "hf_peak_hz": Measure(
        "HF peak", "Hz", 3, "where the spectrum is highest in HF, often the rate of breathing"
    ),
    "sd1_ms": Measure("SD1", "ms", 1, "spread of the Poincaré plot across its diagonal"),
    "sd2_ms": Measure("SD2", "ms", 1, "spread of the Poincaré plot along its diagonal"),
    "dfa_alpha1": Measure("DFA α1", "", 2, "how the fluctuations grow from 4 to 16 beats"),
    "dfa_alpha2": Measure("DFA α2", "", 2, "how the fluctuations grow from 16 to 64 beats"),
    "sample_entropy": Measure(
        "Sample entropy", "", 2, "how unpredictable an interval is from the two before"
    ),
}

"""The README's table. The benchmarks give its numbers, through `publish_headline`.

A peer's figure that no benchmark measures is written here, and marked as quoted.
"""

from . import measurements
from .blocks import table

_HEADER = ["Task", "Heartwire", "Other open work", "Measured on"]
#: Each name in braces is an entry of docs/validation/data/headline.json.
ROWS = [
    [
        "[Heart rate from heart sounds](docs/validation/analysis.md#adults)",
        "within 5 bpm of the ECG's in {adults_right} of {adults} recordings",
        "",
        "CinC 2016 adults with a usable ECG; not trained on",
    ],
    [
        "[Finding an ECG's beats](docs/validation/qrs.md#sources-left-out-of-training)",
        "F1 {cpsc_host_f1:.2f} %; in gateware, {cpsc_gateware_f1:.2f} %",
        "SleepECG {cpsc_sleepecg_f1:.2f} %, XQRS {cpsc_xqrs_f1:.2f} %",
        "CPSC 2021, with a network trained without it",
    ],
    [
        "[Removing room noise](docs/validation/denoising.md#the-live-method) as the sound arrives",
        "{live_gain_db:.1f} dB cleaner",
        "",
        "synthetic mixtures, with hearts and echoes not used in development",
    ],
    [
        "[Finding the first heart sound](docs/validation/analysis.md#children)",
        "F1 {circor_s1_f1:.1f} %",
        "87.7 % on other subjects (quoted: a port of Springer's method)",
        "CirCor children, cross-validated",
    ],
    [
        "[Hearing a murmur](docs/validation/murmurs.md#telling-murmurs-from-none)",
        "AUC {murmur_auc:.3f}",
        "0.957 on other subjects (quoted: McDonald et al.)",
        "CirCor children, cross-validated by person",
    ],
    [
        "[Words lost on a weak radio link](docs/validation/radio.md#words-lost)",
        "{radio_lost_percent:.2g} % in {receiver_cells} logic cells, if words come at a fixed pace",
        "34 % in 123 cells, at any pace (quoted: zhelnio/mil1553-spi)",
        "a simulated channel at 10 dB, used in development",
    ],
]


def headline() -> str:
    """The table."""
    figures = measurements.read("headline")
    return table(_HEADER, [[cell.format_map(figures) for cell in row] for row in ROWS])

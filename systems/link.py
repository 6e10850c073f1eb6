"""The parts of a report, and of a headline, that tell how the link and the simulation did."""

from collections.abc import Mapping
from typing import Any

from ..host.report import Report
from ..support.parameters import counted

_ROWS = {
    "words_sent": "Words sent",
    "words_received": "Words received",
    "words_lost": "Words lost, and filled in",
    "words_wrong": "Words with undetected errors",
    "words_wrong_estimate": "Words with undetected errors, estimated from the detected ones",
    "bits_corrected": "Bits corrected",
    "words_flagged": "Words flagged as bad",
    "words_overflowed": "Words dropped by a full FIFO",
    "events_sent": "Events sent",
    "events_received": "Events received",
    "events_lost": "Events lost",
    "events_failing_check": "Messages that failed their check",
    "packets": "Packets received",
    "packets_lost": "Packets lost on the serial line",
    "packets_of_another_design": "Packets of another design, left out",
    "bytes_skipped": "Bytes outside any packet",
    "receiver_restarts": "Receiver restarts",
    "flash_bytes": "Bytes in the flash",
    "bits_per_sample": "Bits a sample",
    "frames": "Whole frames",
    "frames_damaged": "Damaged frames",
    "records_damaged": "Damaged records, and those beside them",
    "gap_count": "Gaps",
}


def add_link_section(report: Report, summary: Mapping[str, Any]) -> None:
    unit = _unit(summary).capitalize()
    rows = [
        (label.replace("Words", unit), f"{summary[key]:,}") for key, label in _ROWS.items() if key in summary
    ]
    rows.append(("Time in gaps", f"{summary['gap_seconds']:.4g} s"))
    if "sensor_clock_error" in summary:
        rows.append(
            (
                "Sensor's clock error, relative to the receiver",
                f"{100 * summary['sensor_clock_error']:+.4f} %",
            )
        )
    if "line_inverted" in summary:
        rows.append(("Line polarity", "inverted, and corrected" if summary["line_inverted"] else "normal"))
    report.heading("Flash" if "flash_bytes" in summary else "Link")
    report.table(None, rows)


def poor_link(summary: Mapping[str, Any]) -> str | None:
    """A warning, if there is a fair chance that a wrong word has got through."""
    if (wrong := summary.get("words_wrong_estimate", 0)) < 0.1:
        return None
    count = "may hold a wrong word" if wrong < 1.5 else f"probably holds about {wrong:,.0f} wrong words"
    return (
        f"The link was poor: the recording {count} outside its listed gaps. "
        "Improve the link or, for heart sounds, set checked=1 at both ends."
    )


def add_run_section(report: Report, summary: Mapping[str, Any]) -> None:
    """What `simulate` was asked for."""
    mismatches = summary["model_mismatches"]
    faults = [f"{name} {value}" for name, value in summary["faults"].items() if value]
    parameters = [f"{name}={value}".removesuffix(".0") for name, value in summary["parameters"].items()]
    report.heading("Simulation")
    report.table(
        None,
        [
            ("Engine", summary["engine"]),
            (
                "Differences from the golden model",
                "not checked, since only the model ran" if mismatches is None else f"{mismatches:,}",
            ),
            ("Parameters", ", ".join(parameters)),
            ("Gain", f"{summary['gain']:g}"),
            ("Samples beyond full scale", f"{summary['clipped_samples']:,}"),
            ("Link faults", f"{', '.join(faults)} (seed {summary['seed']})" if faults else "none"),
        ],
    )


def _unit(summary: Mapping[str, Any]) -> str:
    """What a record is. Only a stream of words from the link says which way up the line is."""
    return "words" if "line_inverted" in summary else "samples"


def link_line(summary: Mapping[str, Any]) -> str:
    line = f"{summary['duration_s']:,.1f} s"
    if "words_lost" in summary:
        line += f", {summary['words_received']:,} {_unit(summary)} received, {summary['words_lost']:,} lost"
    if "bits_per_sample" in summary:
        line += f" at {summary['bits_per_sample']:.2f} bits a sample"
    if gaps := summary["gap_count"]:
        return f"{line}; {counted(gaps, 'gap')}, listed in gaps.csv"
    return f"{line}; no gaps"

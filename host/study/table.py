"""A study's table: a row for each recording, and one for each of its stretches."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from ...support.outputs import REPORT
from ...support.parameters import counted
from ..analysis import COLUMNS, MEASURES
from ..files import data_frame

VERSION = 1
#: The name of the stretch that is all that was analysed of a recording.
WHOLE = "whole"
STUDY_COLUMNS = (
    *("recording", "folder", "name", *COLUMNS, "error"),
    *("signal", "started", "started_from", "edits", "findings", "notices", "report"),
)
#: A date in a path, perhaps with a time, as phones and loggers name their files.
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?:[-_ T]?(\d\d)[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d))?)?(?!\d)"
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Study:
    """The results of every recording below a folder.

    Args:
        rows: The rows of study.csv, each a dictionary by column, with None for an empty cell.
        recordings: The number of recordings.
        analysed: How many of them this run worked on. The rest were done before.
        failed: How many have no results. Their rows give the `error`.
    """

    rows: tuple[dict[str, Any], ...]
    recordings: int
    analysed: int
    failed: int

    def __repr__(self) -> str:
        return f"<Study: {self.headline()}>"

    def headline(self) -> str:
        """The numbers of recordings in one line."""
        parts = [counted(self.recordings, "recording")]
        if self.analysed < self.recordings:
            parts.append(f"{self.analysed:,} new or changed")
        if self.failed:
            parts.append(f"{self.failed:,} failed")
        return ", ".join(parts)

    def to_dataframe(self) -> Any:
        """The rows as a pandas `DataFrame`. A measure that is withheld is NaN."""
        frame = data_frame(list(self.rows), STUDY_COLUMNS)
        return frame.astype(dict.fromkeys(["heart_rate_bpm", *MEASURES], float))


def failure_row(name: Path, error: str) -> dict[str, Any]:
    """`name` is the recording's path within the study."""
    return dict.fromkeys(STUDY_COLUMNS) | _identity(name) | {"stretch": WHOLE, "error": error}


def result_rows(path: Path, name: Path, results: Path, summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """From the `summary` of the recording at `path`, whose `results` lie in that folder of the study's."""
    variability = summary["variability"]
    kinds = summary.get("kinds", {})
    started, started_from = _started(path, name, summary["started"])
    shared = dict.fromkeys(STUDY_COLUMNS) | _identity(name)
    shared |= {"signal": summary["signal"], "started": started, "started_from": started_from}
    shared["report"] = (results / REPORT).as_posix() if REPORT in summary["files"] else None
    whole = {
        "stretch": WHOLE,
        **{key: summary[key] for key in ("heart_rate_bpm", "beats", "usable_percent")},
        **{key: round(summary[key], 3) for key in ("start_s", "end_s")},
        **{kind: kinds.get(kind) for kind in ("premature", "ventricular")},
        **{key: variability[key] for key in ("nn_count", *MEASURES)},
        "reason": summary["heart_rate_reason"] or variability["withheld"].get("sdnn_ms"),
        "edits": len(summary["edits"]),
        "findings": "; ".join(finding["text"] for finding in summary["findings"]) or None,
        "notices": " | ".join(summary["notices"]) or None,
    }
    return [shared | row for row in (whole, *summary["stretches"])]


def _identity(name: Path) -> dict[str, Any]:
    return {"recording": name.as_posix(), "folder": "/".join(name.parts[:-1]) or None, "name": name.stem}


def _started(path: Path, name: Path, stated: str | None) -> tuple[str, str]:
    """When a recording began, and what says so: the `recording`, its `name`, or its `file`'s last change."""
    if stated and "T" in stated:
        return stated, "recording"
    for match in reversed(list(_DATE.finditer(name.as_posix()))):
        with contextlib.suppress(ValueError):
            year, month, day, hour, minute, second = (int(part) for part in match.groups("0"))
            return datetime(year, month, day, hour, minute, second).isoformat(), "name"
    return datetime.fromtimestamp(path.stat().st_mtime).isoformat(timespec="seconds"), "file"

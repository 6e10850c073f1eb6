"""Rows of results, as a CSV file or as a data frame."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ....support.errors import ToolError
from .formulas import escaped


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]], version: int) -> None:
    """A value that is None or absent leaves its cell empty. The last column holds the format's `version`."""
    # A file's name may hold bytes that are no text in any encoding.
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*columns, "format_version"])
        for row in rows:
            values = (row.get(column) for column in columns)
            writer.writerow(
                [*(escaped(value) if isinstance(value, str) else value for value in values), version]
            )


def data_frame(data: Any, columns: Sequence[str] | None = None) -> Any:
    """A pandas `DataFrame`. pandas is slow to import, and nothing else here needs it."""
    try:
        import pandas
    except ImportError:
        raise ToolError("a data frame needs pandas; run `pip install pandas`") from None
    return pandas.DataFrame(data, columns=columns)

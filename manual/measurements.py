"""Measurements that are kept as data, in docs/validation/data.

A benchmark stores numbers here when a page shows them in another form: in the README's table, or summed up in
a sentence.
"""

import json
from collections.abc import Mapping
from typing import Any

from .blocks import DOCS
from .locking import lock

FOLDER = DOCS / "validation/data"


def read(name: str) -> dict[str, Any]:
    """The measurements in the file `name`.json."""
    with (FOLDER / f"{name}.json").open(encoding="utf-8") as file:
        lock(file, exclusive=False)
        return json.load(file)


def update(name: str, measured: Mapping[str, Any]) -> dict[str, Any]:
    """Replace some entries of `name`.json, and give all of them.

    Benchmarks run side by side, so the file is locked meanwhile.
    """
    with (FOLDER / f"{name}.json").open("r+", encoding="utf-8") as file:
        lock(file, exclusive=True)
        entries = json.load(file) | dict(measured)
        text = json.dumps(entries, indent=2, sort_keys=True, ensure_ascii=False)
        file.seek(0)
        file.write(f"{text}\n")
        file.truncate()
    return entries

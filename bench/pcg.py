"""`simulate pcg`: real recordings coming back exactly."""

import json
import tempfile
from pathlib import Path

from heartwire.cli import main as heartwire

from ._common import data_folder, publish, table


def _exact(folder: Path) -> None:
    rows = []
    for collection in ("circor", "cinc2016a"):
        paths = sorted((data_folder() / "pcg" / collection).glob("*.wav"))[::10]
        output = folder / collection
        heartwire(["simulate", "pcg", *map(str, paths), "-o", str(output), "--no-report"])
        summaries = [json.loads((output / path.stem / "summary.json").read_text()) for path in paths]
        keys = ("words_sent", "words_lost", "words_wrong", "model_mismatches")
        rows.append(
            [collection, len(paths), *(f"{sum(summary[key] for summary in summaries):,}" for key in keys)]
        )
    publish(
        "validation/verification.md",
        "exact",
        table(["Collection", "Recordings", "Words", "Lost", "Wrong", "Mismatches"], rows),
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _exact(Path(folder))

"""`simulate pcg`: real recordings coming back exactly."""

import json
import tempfile
from pathlib import Path

from heartwire.cli import main as heartwire

from ._common import data_folder, publish


def _exact(folder: Path) -> None:
    summaries = []
    for collection in ("circor", "cinc2016a"):
        paths = sorted((data_folder() / "pcg" / collection).glob("*.wav"))[::10]
        output = folder / collection
        heartwire(["simulate", "pcg", *map(str, paths), "-o", str(output), "--no-report"])
        summaries += [json.loads((output / path.stem / "summary.json").read_text()) for path in paths]

    def total(key: str) -> str:
        return f"{sum(summary[key] for summary in summaries):,}"

    text = (
        f"Of the {total('words_sent')} words in {len(summaries)} recordings, {total('words_lost')} are "
        f"lost and {total('words_wrong')} are wrong, with {total('model_mismatches')} mismatches."
    )
    publish("validation/verification.md", "exact", text)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _exact(Path(folder))

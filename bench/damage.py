"""Whether a damaged file can crash a reader, or come out shorter with no word of it."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from heartwire.host.files import open_signal
from heartwire.support.errors import InputError
from heartwire.support.progress import progress

from ._common import publish
from ._damaged_files import ARRAYS, SOUNDS

#: How often each file has a few bytes changed.
MUTATIONS = 100
#: How often each sound file is cut, and how often a block of it is zeroed.
LOSSES = 12
#: A change of length within this many seconds is the encoder's padding.
PADDING_S = 0.01


def _outcome(path: Path, content: bytes, whole_s: float = 0) -> str:
    """Anything but a recording or an `InputError` ends the benchmark."""
    path.write_bytes(content)
    try:
        with open_signal(path) as source:
            source.read(0, 1 << 20)
            if source.duration > whole_s - PADDING_S:
                return "read"
            # A listed gap excuses a shorter recording only if it marks the end.
            is_marked = source.gaps and source.gaps[-1].end_s > source.duration - PADDING_S
            return "read" if is_marked else "shortened"
    except InputError as error:
        return "crashed" if "crashed or hung" in str(error) else "refused"


def _mutated(whole: bytes, rng: np.random.Generator) -> bytes:
    """Headers are where readers trip, so half of the changes fall in the first 300 bytes."""
    content = bytearray(whole)
    for _ in range(rng.integers(1, 5)):
        at = rng.integers(min(len(whole), rng.choice([300, len(whole)])))
        content[at] = rng.choice([0, 0x7F, 0x80, 0xFF, int(rng.integers(256))])
    return bytes(content)


def main() -> None:
    rng = np.random.default_rng(0)
    writers = ARRAYS | SOUNDS
    mutations: Counter[str] = Counter()
    losses: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder, progress(len(writers), "Damaging", "formats") as bar:
        for name, write in writers.items():
            path = Path(folder, name)
            write(path)
            whole = path.read_bytes()
            with open_signal(path) as source:
                whole_s = source.duration
            mutations.update(_outcome(path, _mutated(whole, rng)) for _ in range(MUTATIONS))
            for at in rng.integers(len(whole), size=LOSSES if name in SOUNDS else 0):
                size = min(rng.choice([512, 4096]), len(whole) - at)
                zeroed = whole[:at] + bytes(size) + whole[at + size :]
                for harm, content in {"cut": whole[:at], "zeroed": zeroed}.items():
                    outcome = _outcome(path, content, whole_s)
                    losses[outcome] += 1
                    if outcome == "shortened":
                        print(f"{name}, {harm} at byte {at:,} of {len(whole):,}, came out shorter")
            bar.update()
    publish(
        "validation/files.md",
        "damage",
        f"Of {mutations.total():,} files with changed bytes, in {len(writers)} formats, "
        f"{mutations['read']:,} were read and the rest refused; {mutations['crashed']} crashed or hung a "
        f"worker, and none the program. Of {losses.total()} sound files that were cut or had a block zeroed, "
        f"{losses['shortened']} came out shorter with no gap or error.",
    )

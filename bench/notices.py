"""How often `decode` says that the microphones are swapped, when they are and when they are not."""

from heartwire.host.files import ArraySource
from heartwire.host.systems import swapped_microphones

from ._common import data_folder, publish, table
from .denoising import _RATE, load, mixtures

_EVERY = 3


def main() -> None:
    paths = sorted((data_folder() / "pcg/circor").glob("*.wav"))[::_EVERY]
    mixed = [mixture.channels for mixture in mixtures({path: load(path) for path in paths}, "usual", 1)]
    cells = []
    for order in ([1, 0], [0, 1]):
        sources = [ArraySource(channels[:, order], _RATE, ["chest", "ambient"]) for channels in mixed]
        cells.append(sum(bool(swapped_microphones(source)) for source in sources))
    header = ["Recordings", "Notices when swapped", "Notices when wired correctly"]
    publish("validation/recording.md", "swapped", table(header, [[len(mixed), *cells]]))

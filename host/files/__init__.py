"""Reading recordings in the formats that people have, and writing them for other tools."""

from .audio.wav_writer import WavWriter, writer_for
from .exporting import export
from .opening import as_source, in_dialect, input_files, open_signal, reading
from .sources.channels import (
    channel_kinds,
    choose_channels,
    describe_channel,
    find_channel,
    is_array,
    is_biopotential,
    no_channel,
    rank_channels,
    wanted_channels,
    with_ambient,
)
from .sources.columns import first_block
from .sources.gaps import PATCHED as PATCHED
from .sources.gaps import Gap, write_gaps
from .sources.hold import held, hold
from .sources.markers import LONGEST_NAME, Marker, marker_name, write_markers
from .sources.movable import MovableSource
from .sources.resample import resampled
from .sources.source import MOST_CHANNELS, ArraySource, Source, rate_origin
from .text.dialect import Dialect, stated_dialect
from .text.encoding import is_text, open_text
from .text.table import Table

# The other names above are shared with Heartwire's other packages, and no part of the public API.
__all__ = [
    "ArraySource",
    "Gap",
    "Marker",
    "Source",
    "WavWriter",
    "choose_channels",
    "export",
    "open_signal",
    "resampled",
    "write_gaps",
]

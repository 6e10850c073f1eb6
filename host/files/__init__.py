"""Reading recordings in the formats that people have, and writing them for other tools."""

from .audio.wav_writer import WavWriter, writer_for
from .exporting import export
from .folders import find_recordings, is_study, relative_paths, result_names
from .lists.beat_list import BAD, LONGEST_WAIT_S, WAVES, BeatList, Edit
from .lists.columns import Stated
from .lists.edited import edited_name
from .lists.intervals import from_array
from .lists.writer import write_intervals, write_labels
from .opening import as_source, in_dialect, input_files, open_beats, open_recording, open_signal, reading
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
from .sources.markers import LONGEST_NAME, Marker, marker_name, markers_beside, read_markers, write_markers
from .sources.movable import MovableSource
from .sources.resample import resampled
from .sources.source import MOST_CHANNELS, ArraySource, Source, check_limits, rate_origin
from .text.dialect import Dialect, stated_dialect
from .text.encoding import is_text, open_text
from .text.rows import data_frame, write_rows
from .text.table import Table

# The other names above are shared with Heartwire's other packages, and no part of the public API.
__all__ = [
    "ArraySource",
    "Edit",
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

"""Writing a WFDB record and its annotations with the wfdb package."""

import re
import tempfile
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import numpy as np

from ....support.errors import ParameterError
from ..sources.markers import MARKER_NOTE, marker_name
from ..sources.source import Source
from ..sources.survey import Beats, blocks_shown, survey

_FULL_SCALE = 1 << 23
#: WFDB's symbol for a change in signal quality.
_NOISE = "~"
#: WFDB's symbol for a comment.
_NOTE = '"'
#: S1 counts as a beat, so that WFDB's own tools find one for each cycle. Other labels become comments.
_SYMBOLS = {"S1": "N", "T": "t"}
_KIND_SYMBOLS = {"ventricular": "V", "premature": "S", "unknown": "Q"}


def write_wfdb(source: Source, header: Path, beats: Beats | None, kinds: Mapping[float, str]) -> None:
    """Format 24, with a power of two for each gain, so that a converter's codes stay exact.

    `kinds` gives a beat's kind by its time.
    """
    import wfdb

    name = header.stem
    count = source.channels
    if not re.fullmatch(r"[-\w]+", name, re.ASCII):
        raise ParameterError(f"a WFDB record's name has only letters, digits, _ and -, not {name!r}")
    peaks = survey(source).peak
    gains = 2.0 ** np.floor(np.log2((_FULL_SCALE - 1) / np.where(peaks > 1e-30, peaks, 1)))
    record = wfdb.Record(
        record_name=name,
        n_sig=count,
        fs=float(f"{source.rate:.15g}"),
        sig_len=source.length,
        file_name=[f"{name}.dat"] * count,
        fmt=["24"] * count,
        adc_gain=gains.tolist(),
        baseline=[0] * count,
        units=list(map(_unit, source.units)),
        adc_res=[24] * count,
        adc_zero=[0] * count,
        block_size=[0] * count,
        sig_name=[" ".join(label.split()) for label in source.names],
        comments=["heartwire_format 1"],
    )
    if isinstance(source.start, datetime):
        record.base_time = source.start.time()
        record.base_date = source.start.date()
    elif source.start:
        record.base_time = source.start.replace(tzinfo=None)
    sums = np.zeros(count, np.int64)
    # wfdb writes only what is in memory, so each block becomes a file and the files are joined.
    with (
        header.with_suffix(".dat").open("wb") as file,
        tempfile.TemporaryDirectory(dir=header.parent) as part,
    ):
        for block in blocks_shown(source, header):
            record.d_signal = np.nan_to_num(np.rint(block * gains), nan=-_FULL_SCALE).astype(np.int32)
            record.init_value = record.init_value or record.d_signal[0].tolist()
            sums += record.calc_checksum()
            record.wr_dat_files(write_dir=part)
            file.write(Path(part, f"{name}.dat").read_bytes())
    record.checksum = sums.astype(np.int16).tolist()
    # Not `wrheader`, which refuses two channels of one name although the format allows them.
    record.wr_header_file(*record.get_write_fields(), str(header.parent))
    if beats is not None or source.markers:
        _write_annotations(source, header, beats or [], kinds)


def _unit(unit: str) -> str:
    """In the characters that a header allows. NU stands for no unit, since none would mean millivolts."""
    return re.sub(r"(?a)[^\w^%/-]", "_", re.sub("[µμ]", "u", unit)) or "NU"


def _symbol(label: str, kind: str) -> str:
    return _KIND_SYMBOLS.get(kind, "N") if label == "R" else _SYMBOLS.get(label, _NOTE)


def _write_annotations(source: Source, header: Path, beats: Beats, kinds: Mapping[float, str]) -> None:
    """The beats, the markers as comments, and each gap as noise in which no signal can be read."""
    import wfdb

    events = [(time, _symbol(label, kinds.get(time, "")), 0, label) for time, label in beats]
    events += [(time, _NOTE, 0, MARKER_NOTE + marker_name(name)) for time, name in source.markers]
    for gap in source.gaps:
        events += [(gap.start_s, _NOISE, -1, " ".join(gap.cause.split())), (gap.end_s, _NOISE, 0, "")]
    if not events:
        # wfdb refuses to write no annotations; such a file is its end mark alone.
        header.with_suffix(".beats").write_bytes(bytes(2))
        return
    # Where one gap ends as the next begins, the end (subtype 0) must come before the beginning (−1).
    events.sort(key=lambda event: (event[0], event[1], -event[2]))
    times, symbols, subtypes, texts = zip(*events, strict=True)
    samples = np.minimum(np.rint(np.array(times) * source.rate), source.length - 1).astype(np.int64)
    # A comment at sample 0 would be taken for a definition.
    earliest = np.where(np.array(symbols) == _NOTE, 1, 0)
    samples = np.maximum.accumulate(np.maximum(samples, earliest))
    wfdb.wrann(
        header.stem,
        "beats",
        samples,
        list(symbols),
        np.array(subtypes),
        # wfdb writes each letter as one byte.
        aux_note=[text.encode()[:255].decode("latin-1") for text in texts],
        write_dir=str(header.parent),
    )

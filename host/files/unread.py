"""Files that people bring and that are not read, so that a message can name them."""

import re
from pathlib import Path

_EXPORT = "; export it from the program that made it as EDF, WAV or CSV"
#: What to say of a file that is no recording at all, by its first bytes.
_NO_RECORDINGS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "an archive or a workbook; unpack it, or save the sheet as CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": "an archive; unpack it",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a document or a picture, not a recording",
    rb"H\x01.{6}\xb7\xfe": "the image of a logger's flash; `heartwire decode` reads it",
    rb"version https://git-lfs": "a Git LFS pointer, not the recording; fetch that with `git lfs pull`",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not a recording; download the file itself",
}
#: Formats of recordings that are not read, by their first bytes.
_MARKED = {
    rb"\x89HDF": "HDF5",
    rb".{128}DICM": "DICOM",
    rb".{16}SCPECG": "SCP-ECG",
    rb"ISHNE1": "ISHNE Holter",
    rb"GDF \d": "GDF",
    rb"TDSm": "LabVIEW TDMS",
    rb"PAR1": "Parquet",
    rb"SQLite format": "SQLite",
    rb".{8}\.FIT": "Garmin FIT",
    rb"@ MFR ": "MFER",
    rb"\x80[\x02-\x05][\x95}\]c(]": "Python pickle",
    rb"Brain ?Vision Data": "BrainVision",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|AnnotatedECG|RestingECG)": "XML",
}
#: Binary formats that start with no mark of their own.
_BY_SUFFIX = {
    ".adicht": "LabChart",
    ".smr": "Spike2",
    ".smrx": "Spike2",
    ".eeg": "BrainVision or Nihon Kohden",
    ".fif": "MNE FIF",
    ".scp": "SCP-ECG",
    ".atc": "AliveCor ATC",
    ".e4k": "Littmann",
    ".zsa": "Littmann",
    ".rds": "R data",
    ".rdata": "R data",
}


def unread(path: Path, head: bytes, *, binary: bool) -> str | None:
    """What to say of a file in a known format that is not read, after its name."""
    for start, what in _NO_RECORDINGS.items():
        if re.match(start, head, re.DOTALL):
            return f"is {what}"
    name = next((name for start, name in _MARKED.items() if re.match(start, head, re.DOTALL)), None)
    if name is None and binary:
        name = _BY_SUFFIX.get(path.suffix.lower())
    if name is None and path.suffix.lower() == ".json" and re.match(rb"\s*(\[\s*)?{", head):
        name = "JSON"
    return name and f"is in the {name} format, which Heartwire does not read{_EXPORT}"


def unknown(path: Path) -> str:
    """What to say of a file that nothing recognises, after its name."""
    hint = "; `heartwire decode` reads a receiver's bytes" if path.suffix == ".bin" else _EXPORT
    return f"is not a recording in a format that Heartwire reads{hint}"

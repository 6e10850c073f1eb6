"""The records in which a beats-only sensor logs its beats, and their golden model.

A record has four bytes. From the most significant bit down, they hold 2 bits for its kind, 22 for a number,
and the CRC-8 of FLAC's frame headers.
"""

from .flac import crc8

#: A beat whose interval is known. Its number is its time since reset in ticks of 2 ms, which wraps.
BEAT = 1
#: The same for a beat that begins a run, or that the sensor doubts.
LONE_BEAT = 2
#: The passing of time. Its number counts the epochs since reset.
EPOCH = 3
#: The bits of a record's number.
NUMBER_BITS = 22
RECORD_BYTES = 4
#: The ticks of 2 ms in an epoch.
EPOCH_TICKS = 2**14


def beat_record(kind: int, number: int) -> bytes:
    fields = (kind << NUMBER_BITS | number % 2**NUMBER_BITS).to_bytes(3)
    return fields + bytes([crc8(fields)])


class BeatRecordsModel:
    """Nothing is logged before the first beat that has an interval, so an idle sensor leaves no recording."""

    def __init__(self) -> None:
        self._epochs = 0
        self._begun = False

    def epoch(self) -> bytes:
        """An epoch has passed."""
        self._epochs += 1
        return beat_record(EPOCH, self._epochs) if self._begun else b""

    def event(self, time: int, interval: int, t_wave: bool) -> bytes:
        """T waves, second heart sounds and signs of life are left out."""
        if t_wave or not (interval or self._begun):
            return b""
        opening = b"" if self._begun else beat_record(EPOCH, self._epochs)
        self._begun = True
        return opening + beat_record(BEAT if interval else LONE_BEAT, time)

"""Flash images, whole and damaged."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bench import _power_cuts
from bench._flac_decoders import by_ffmpeg
from heartwire.host.storage import Stored, decode_stored, find_recordings
from heartwire.host.storage.frames import whole_frames
from heartwire.host.systems import read_rows
from heartwire.model.storage.beat_records import BEAT, EPOCH, EPOCH_TICKS, beat_record
from heartwire.model.storage.log import LABEL_BYTES, SECTOR, Label
from heartwire.model.systems.holter import FORMAT, Holter, HolterModel
from heartwire.model.systems.qrs import Qrs
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import InputError
from heartwire.systems import Rig, decode

FIXTURE = Path(__file__).parents[2] / "fixtures/v1/flash.bin"
SAMPLES = np.rint(250 * synthesize(123, rate=250).ecg + np.random.default_rng(0).normal(0, 6, 30_750)).astype(
    int
)[: 60 * FORMAT.block]
#: The button is down from these samples on.
PRESSES = [5000, 20_000]
STREAM = b"".join(HolterModel().run(SAMPLES, np.isin(np.arange(len(SAMPLES)), PRESSES)))
FRAMES = list(whole_frames(STREAM))


def image_of(stream, label=Label(Holter().tag, 7)):  # noqa: B008
    room = SECTOR - LABEL_BYTES
    pieces = (stream[start : start + room].ljust(room, b"\xff") for start in range(0, len(stream), room))
    return bytearray(b"".join(label.to_bytes() + piece for piece in pieces))


def decoded(image, folder):
    """The samples, which of them are in no gap, the summary and the markers."""
    (stored,) = find_recordings(bytes(image))
    recording, markers = decode_stored(stored, folder)
    samples = soundfile.read(folder / "signal.flac", dtype="int16")[0]
    assert np.array_equal(by_ffmpeg((folder / "signal.flac").read_bytes(), FORMAT)[:, 0], samples)
    assert soundfile.read(folder / "signal.wav")[0] == pytest.approx(samples * 1.5 / 512)
    kept = np.ones(len(samples), bool)
    for gap in recording.gaps:
        assert gap.cause == "damaged flash"
        kept[round(250 * gap.start_s) : round(250 * gap.end_s)] = False
    assert np.array_equal(samples[kept], SAMPLES[: len(samples)][kept])
    return kept, recording.summary, [round(250 * marker.time_s) for marker in markers]


def test_a_whole_log_gives_the_gatewares_own_frames(tmp_path):
    kept, summary, presses = decoded(image_of(STREAM), tmp_path)
    assert (kept.sum(), presses, summary["notices"]) == (len(SAMPLES), PRESSES, [])
    frames = b"".join(STREAM[frame.start : frame.stop] for frame in FRAMES)
    assert (tmp_path / "signal.flac").read_bytes()[42:] == frames


@pytest.mark.parametrize("number", [0, 9, 30])
def test_a_damaged_frame_is_a_gap_and_time_stays_true(tmp_path, number):
    """Frame 9 is followed by a marker, which outlives it."""
    stream = bytearray(STREAM)
    stream[FRAMES[number].start + 100] ^= 4
    kept, summary, presses = decoded(image_of(stream), tmp_path)
    assert np.flatnonzero(~kept).tolist() == list(range(512 * number, 512 * number + 512))
    assert (len(kept), summary["frames_damaged"], presses) == (len(SAMPLES), 1, PRESSES)


def test_no_torn_frame_passes():
    """Some of these would, if a CRC were accepted wherever it fits."""
    random = np.random.default_rng(1)
    frame = STREAM[FRAMES[3].start : FRAMES[3].stop]
    for _ in range(1500):
        torn = np.frombuffer(frame + b"\xff" * 800, np.uint8).copy()
        torn[random.integers(10, len(frame) - 8) :] |= random.integers(256, dtype=np.uint8) | 1
        assert not list(whole_frames(torn.tobytes()))


def test_a_label_with_one_damaged_half_loses_nothing_and_a_lost_sector_only_its_frames(tmp_path):
    image = image_of(STREAM)
    image[3] ^= 1
    image[-SECTOR + 12] ^= 1
    assert decoded(image, tmp_path)[0].sum() == len(SAMPLES)
    image[2 * SECTOR : 3 * SECTOR] = bytes(SECTOR)
    kept, _, _ = decoded(image, tmp_path)
    assert len(kept) == len(SAMPLES) and 10 < np.count_nonzero(~kept) / 512 < 14


def test_a_damaged_end_is_told(tmp_path):
    image = image_of(STREAM[:-4000] + bytes(4000))
    assert "last 4," in decoded(image, tmp_path)[1]["notices"][0]


@pytest.mark.parametrize(("reach", "most_lost_s"), [(256, 10), (SECTOR, 90)])
def test_power_cuts(reach, most_lost_s):
    ecg = synthesize(40, rate=500).ecg
    inputs = [
        _power_cuts.recorded(wave, Rig("model"))
        for wave in (ecg, np.where(np.arange(20_000) < 9, ecg, np.nan))
    ]
    cuts = list(itertools.islice(_power_cuts.cuts(inputs, "model", 0, reach=reach), 40))
    assert {cut.moment for cut in cuts} == set(_power_cuts.MOMENTS)
    assert not any(cut.wrong for cut in cuts)
    assert 2 < max(cut.lost_s for cut in cuts) < most_lost_s


def test_the_power_cuts_would_see_a_missing_check(monkeypatch):
    monkeypatch.setattr("heartwire.host.storage.holter.DAMAGED", "unlisted")
    inputs = [_power_cuts.recorded(synthesize(40, rate=500).ecg, Rig("model"))]
    assert any(cut.wrong for cut in itertools.islice(_power_cuts.cuts(inputs, "model", 0, reach=SECTOR), 100))


def beats_stream(times):
    """An epoch comes whenever one has passed."""
    records = [(time, beat_record(BEAT, time)) for time in times]
    epochs = range(times[0] // EPOCH_TICKS, times[-1] // EPOCH_TICKS + 1)
    records += [(epoch * EPOCH_TICKS, beat_record(EPOCH, epoch)) for epoch in epochs]
    return b"".join(record for _, record in sorted(records))


def test_beats_keep_their_times_through_wraps_a_silent_night_and_damage(tmp_path):
    times = [*range(9000, 4_500_000, 400), *range(20_000_000, 20_100_000, 500)]
    stream = bytearray(beats_stream(times))
    stream[20_000:20_100] = np.random.default_rng(0).bytes(100)
    stream[-1] |= 0xF0
    recording, _ = decode_stored(Stored(Qrs().tag, bytes(stream) + b"\xff" * 99, []), tmp_path)
    time_s, _, has_interval = read_rows(tmp_path)
    (gap,) = recording.gaps
    expected = [time for time in times[:-2] if not gap.start_s < time / 500 < gap.end_s]
    assert np.rint(500 * time_s).tolist() == expected and gap.duration_s == pytest.approx(22, abs=1)
    assert time_s[~has_interval].tolist() == pytest.approx([18, gap.end_s], abs=0.1)


@pytest.mark.parametrize("kind", [BEAT, EPOCH])
def test_a_wrong_record_that_passes_its_crc_moves_nothing(tmp_path, kind):
    times = list(range(1000, 100_000, 400))
    stream = beats_stream(times)
    stream = stream[:400] + beat_record(kind, 900_000) + stream[400:]
    recording, _ = decode_stored(Stored(Qrs().tag, stream, []), tmp_path)
    assert np.rint(500 * read_rows(tmp_path)[0]).tolist() == times and recording.summary["duration_s"] < 200


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (b"\xff" * SECTOR, "holds no recording"),
        (image_of(STREAM[:100]), "no whole frame"),
        (image_of(STREAM, Label(Holter().tag, 7, version=2)), "newer format"),
        (image_of(STREAM, Label(200 << 24, 7)), "system number 200"),
        (image_of(bytes(400), Label(Qrs().tag, 7)), "no whole record"),
    ],
    ids=range(5),
)
def test_an_image_that_cannot_be_decoded(image, cause):
    with pytest.raises(InputError, match=cause):
        decode(bytes(image))


def test_version_1_of_the_layout(heartwire, tmp_path):
    """Never change the fixture: `holter` with a ramp, a marker and a lead-off, then `qrs` and `pulse`."""
    assert heartwire("decode", FIXTURE, "--no-analysis", "-o", tmp_path).code == 0
    summaries = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("*/summary.json"))]
    assert [summary["system"] for summary in summaries] == ["holter", "qrs", "pulse"]
    millivolts = soundfile.read(tmp_path / "recording-1/signal.wav")[0]
    assert len(millivolts) == 2048 and millivolts[:1024] == pytest.approx(np.arange(-512, 512) * 1.5 / 512)
    assert summaries[0]["markers"] == [{"time_s": 2.4, "name": "Button 1"}]
    assert summaries[0]["gaps"][0] == {"start_s": 6.0, "duration_s": 0.4, "cause": "lead-off"}
    for folder, label in ("recording-2", "R"), ("recording-3", "S1"):
        time_s, labels, _ = read_rows(tmp_path / folder)
        assert time_s.tolist() == pytest.approx(np.arange(2, 40, 0.8)) and set(labels) == {label}


def test_analyze_says_what_reads_an_image(heartwire, tmp_path):
    assert "`heartwire decode` reads it" in heartwire("analyze", FIXTURE, "-o", tmp_path).err

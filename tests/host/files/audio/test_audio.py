"""Sound files: every encoding, damaged files, and the WAV writer."""

import struct
import wave

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from heartwire.host.files import ArraySource, Gap, WavWriter, export, open_signal, write_gaps
from heartwire.host.files.audio import wav_writer
from heartwire.support.errors import InputError, ParameterError

RATE = 8000
SOUND = 0.5 * np.sin(np.arange(3 * RATE)[:, None] * [0.05, 0.13]) + np.random.default_rng(0).normal(
    0, 0.01, (3 * RATE, 2)
)
CODES = np.arange(-2048, 2048).reshape(-1, 2) / 2048


def saved(tmp_path, name="a.wav", samples=SOUND, **options):
    soundfile.write(tmp_path / name, samples, RATE, **options)
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("a.wav", {"subtype": s}) for s in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *(("a.wav", {"subtype": s}) for s in ("ULAW", "IMA_ADPCM")),
        *(("a.wav", {"format": f, "subtype": s}) for f in ("WAVEX", "RF64") for s in ("PCM_24", "FLOAT")),
        ("a.wav", {"endian": "BIG"}),
        ("a.ogg", {"subtype": "OPUS"}),
        ("named wrongly.csv", {"format": "FLAC"}),
        *((f"ü.{suffix}", {}) for suffix in ("flac", "ogg", "mp3", "aiff", "w64", "caf", "au")),
    ],
)
def test_reads_as_libsndfile_does_whatever_the_cut(tmp_path, name, options):
    path = saved(tmp_path, name, **options)
    expected = soundfile.read(path)[0]
    with open_signal(path) as source:
        assert (source.rate, source.length, source.gaps) == (RATE, len(expected), [])
        np.testing.assert_allclose(source.read(9001, 9500), expected[9001:9500], atol=1e-6)
        np.testing.assert_allclose(np.concatenate(list(source.blocks(1111))), expected, atol=1e-6)
        np.testing.assert_array_equal(source.select([1]).read(-5, 10**9), source.read()[:, 1:])


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 0x7FFFF000, 0x80000000, 4000])
def test_a_header_that_was_never_closed_is_read_to_the_end(tmp_path, caplog, size):
    path = saved(tmp_path)
    expected = soundfile.read(path)[0]
    raw = bytearray(path.read_bytes())
    raw[4:8] = struct.pack("<I", min(size + 36, 0xFFFFFFFF))
    raw[40:44] = struct.pack("<I", size)
    path.write_bytes(raw + b"\1")
    with open_signal(path) as source:
        np.testing.assert_array_equal(source.read(), expected)
    assert "never closed" in caplog.text


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"cue \x08\0\0\0" + bytes(8), b"TAG" + b"x" * 125])
def test_tags_after_the_samples_are_not_sound(tmp_path, tail):
    path = saved(tmp_path)
    path.write_bytes(path.read_bytes() + tail)
    with open_signal(path) as source:
        assert source.length == len(SOUND)


@pytest.mark.parametrize("suffix", ["wav", "rf64", "flac", "ogg", "mp3", "aiff", "au", "w64"])
def test_a_file_cut_short_is_refused(tmp_path, suffix):
    path = saved(tmp_path, f"a.{suffix}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    lengths = {"wav": r".*3\.0+ s but it holds (2\.0|1\.99)", "flac": r".*3\.0+ s"}.get(suffix, "")
    with pytest.raises(InputError, match=rf"a\.{suffix} is cut short{lengths}"):
        open_signal(path)


def test_flac_that_was_streamed_with_no_length(tmp_path):
    path = saved(tmp_path, "a.flac")
    expected = soundfile.read(path)[0]
    raw = bytearray(path.read_bytes())
    raw[22:26] = bytes(4)
    path.write_bytes(raw)
    with open_signal(path) as source:
        np.testing.assert_array_equal(source.read(), expected)


def header(rate=RATE, channels=1, size=2):
    return struct.pack(
        "<4sI8sIHHIIHH4sI",
        b"RIFF",
        36,
        b"WAVEfmt ",
        16,
        1,
        channels,
        rate,
        0,
        2 * channels,
        16,
        b"data",
        size,
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (header()[:30], "ends within its WAV header"),
        (header(size=0), "holds no samples"),
        (header(rate=0) + b"ab", "sample rate of 0 Hz"),
        (header(rate=2 * 10**9) + b"ab", "sample rate of 2,000,000,000 Hz"),
        (header(channels=5000) + b"ab", "5,000 channels"),
        (header(rate=1, size=6 * 10**6) + bytes(6 * 10**6), "34.7 days long"),
        (b"\0\0\0\x20ftypM4A " + bytes(99), "M4A.*ffmpeg"),
        (b"PK\3\4" + bytes(99), "save the sheet as CSV"),
        (b"<!DOCTYPE html><p>404", "web page"),
        (np.random.default_rng(1).bytes(5000), "not a recording"),
        (b"Dear reader,\nthis is a letter.\n", "no rows of numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_named_with_the_cause(tmp_path, content, message):
    (tmp_path / "bad.wav").write_bytes(content)
    with pytest.raises(InputError, match=rf"bad\.wav.*{message}"):
        open_signal(tmp_path / "bad.wav")


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        open_signal(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        open_signal(tmp_path)


def test_nan_is_a_gap_and_infinity_an_error(tmp_path):
    samples = SOUND.copy()
    samples[8000:12000, 1] = np.nan
    with open_signal(saved(tmp_path, samples=samples, subtype="FLOAT")) as source:
        assert source.gaps == [Gap(1.0, 0.5, "missing samples")]
        assert source.select([0]).gaps == []
    samples[16000, 0] = -np.inf
    with open_signal(saved(tmp_path, samples=samples, subtype="FLOAT")) as source:
        with pytest.raises(InputError, match=r"infinite sample at 2\.000 s"):
            source.read(10)


@pytest.mark.parametrize("floating", [False, True])
@pytest.mark.parametrize("large", [False, True])
def test_the_writer_keeps_codes_rate_and_names(tmp_path, monkeypatch, floating, large):
    if large:
        monkeypatch.setattr(wav_writer, "_LARGEST_RIFF", 1000)
    with WavWriter(tmp_path / "signal.wav", 1904.76, 2, ["chest", "fünf"], floating=floating) as writer:
        writer.write(CODES[:7])
        writer.write(CODES[7:].astype(np.float32))
    gaps = [Gap(0.25, 0.5, "=link, lost"), Gap(0.875, 0.125, "reset")]
    write_gaps(tmp_path / "gaps.csv", gaps)
    assert "'=link" in (tmp_path / "gaps.csv").read_text()
    assert soundfile.info(tmp_path / "signal.wav").format == ("RF64" if large else "WAV")
    np.testing.assert_array_equal(soundfile.read(tmp_path / "signal.wav")[0], CODES)
    with open_signal(tmp_path) as source:
        assert (source.rate, source.names, source.select([1]).gaps) == (1904.76, ("chest", "fünf"), gaps)
        np.testing.assert_array_equal(source.read(), CODES)


def test_the_writer_clips_and_survives_a_kill(tmp_path):
    write_gaps(tmp_path / "gaps.csv", [])
    with WavWriter(tmp_path / "signal.wav", 100, 1) as writer:
        writer.write([2.0, np.nan, -2.0])
        writer.flush()
        with open_signal(tmp_path) as source:
            assert (source.read()[:, 0].tolist(), source.gaps) == ([1 - 2**-23, 0, -1], [])
        with pytest.raises(ParameterError, match=r"\[frames, 1\]"):
            writer.write(CODES)
    with wave.open(str(tmp_path / "signal.wav")) as file:
        assert (file.getnframes(), file.getsampwidth()) == (3, 3)


def test_the_comment_yields_to_an_editor_and_to_a_later_version(tmp_path):
    path = tmp_path / "a.wav"
    with WavWriter(path, 1904.76, 2) as writer:
        writer.write(CODES)
    raw = path.read_bytes()
    path.write_bytes(raw.replace(struct.pack("<I", 1905), struct.pack("<I", 4000), 1))
    with open_signal(path) as source:
        assert source.rate == 4000
    path.write_bytes(raw.replace(b'format": 1', b'format": 2'))
    with pytest.raises(InputError, match="later Heartwire"):
        open_signal(path)


@pytest.mark.parametrize("form", ["wav", "wfdb", "edf", "csv"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, form):
    source = ArraySource(CODES[:40], 100, gaps=[Gap(0.1, 0.1, "lost")])
    path = export(source, tmp_path, form)[0]
    whole = path.read_bytes()
    patches = st.sampled_from(
        [b"\0", b"\xff", b"9", b"0", b"-", b" ", b".", b",", b'"', b"\n", b"e", b"99999"]
    )

    @settings(max_examples=120)
    @given(st.lists(st.tuples(st.integers(0, len(whole) - 1), patches), max_size=4), st.integers(0, 9))
    def damage(changes, cut):
        raw = bytearray(whole if cut > 2 else whole[: len(whole) * cut // 3])
        for at, patch in changes:
            raw[at : at + len(patch)] = patch
        path.write_bytes(raw)
        try:
            with open_signal(path) as opened:
                assert opened.read(0, 100).shape == (min(opened.length, 100), opened.channels)
        except InputError as error:
            assert str(tmp_path) in str(error)
            assert "\n" not in str(error)

    damage()

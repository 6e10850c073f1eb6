"""Time that a compressed file has lost is a listed gap or an error, and a whole file has no gap."""

import numpy as np
import pytest
import soundfile

from bench._damaged_files import DURATION_S, RATE, SOUND, SOUNDS, STAMPED, encode
from heartwire.host.files import open_signal
from heartwire.support.errors import InputError


def without_the_third_second(time_s):
    return None if 2 <= time_s < 3 else time_s


def saved(tmp_path, name, **options):
    SOUNDS[name](tmp_path / name, **options)
    return tmp_path / name


@pytest.mark.parametrize("name", STAMPED)
def test_a_hole_in_the_stamps_is_a_gap_of_its_length(tmp_path, name):
    with open_signal(saved(tmp_path, name, restamp=without_the_third_second)) as source:
        (gap,) = source.gaps
        assert (gap.start_s, gap.duration_s, source.duration) == pytest.approx((2, 1, DURATION_S), abs=0.15)
        assert np.isnan(source.read(2.5 * source.rate, 2.6 * source.rate)).all()


def test_one_lost_packet_is_a_gap(tmp_path):
    path = saved(tmp_path, "streamed.webm", restamp=lambda time_s: None if 2 <= time_s < 2.02 else time_s)
    with open_signal(path) as source:
        assert [gap.duration_s for gap in source.gaps] == [pytest.approx(0.02, abs=0.002)]


@pytest.mark.parametrize(("jitter_s", "drift"), [(0.009, 0), (0, 2e-3), (0.005, -2e-3)])
def test_a_browser_s_uneven_stamps_are_no_gap(tmp_path, jitter_s, drift):
    rng = np.random.default_rng(0)

    def restamp(time_s):
        return time_s * (1 + drift) + rng.uniform(-jitter_s, jitter_s)

    with open_signal(saved(tmp_path, "streamed.webm", restamp=restamp)) as source:
        assert (source.gaps, source.duration) == ([], pytest.approx(DURATION_S, abs=0.02))


@pytest.mark.parametrize("name", SOUNDS)
def test_a_zeroed_block_or_a_cut_end_never_shortens_silently(tmp_path, name):
    path = saved(tmp_path, name)
    whole = path.read_bytes()
    with open_signal(path) as source:
        whole_s = source.duration
        assert (source.gaps, whole_s) == ([], pytest.approx(DURATION_S, abs=0.15))
    for at in (len(whole) // 20, len(whole) // 2 + 7, len(whole) * 9 // 10 + 7):
        for content in (whole[:at], whole[:at] + bytes(600) + whole[at + 600 :]):
            path.write_bytes(content)
            try:
                with open_signal(path) as source:
                    source.read()
                    end_is_marked = source.gaps and source.gaps[-1].end_s == pytest.approx(source.duration)
                    assert end_is_marked or source.duration == pytest.approx(whole_s, abs=0.01)
            except InputError as error:
                assert name in str(error)


def test_a_stream_that_breaks_off_is_read_with_a_warning(tmp_path, caplog):
    path = saved(tmp_path, "streamed.webm")
    path.write_bytes(path.read_bytes()[:-5000])
    with open_signal(path) as source:
        assert len(source.gaps) == 1 and 4 < source.duration < 5.5
    assert "breaks off" in caplog.text


def test_flac_that_lacks_frames_is_refused_but_silence_is_not(tmp_path):
    encode(tmp_path / "a.flac", "flac", restamp=without_the_third_second)
    with pytest.raises(InputError, match="damaged"), open_signal(tmp_path / "a.flac") as source:
        source.read()
    soundfile.write(tmp_path / "b.flac", np.r_[SOUND, 0 * SOUND, SOUND, 0 * SOUND], RATE)
    with open_signal(tmp_path / "b.flac") as source:
        assert len(source.read()) == 4 * len(SOUND)


def test_joined_files_are_read_whole_or_refused(tmp_path):
    for name in "stated.mp3", "vorbis.ogg":
        (tmp_path / name).write_bytes(2 * saved(tmp_path, name).read_bytes())
    with open_signal(tmp_path / "stated.mp3") as source:
        assert (source.gaps, source.duration) == ([], pytest.approx(2 * DURATION_S, abs=0.2))
    with pytest.raises(InputError, match="second recording"):
        open_signal(tmp_path / "vorbis.ogg")


@pytest.mark.parametrize("name", ["unstated.mp3", "stated.mp3", "vorbis.ogg"])
def test_a_tag_after_the_sound_is_no_damage(tmp_path, name):
    path = saved(tmp_path, name)
    path.write_bytes(path.read_bytes() + b"TAG" + bytes(125))
    with open_signal(path) as source:
        assert source.gaps == []

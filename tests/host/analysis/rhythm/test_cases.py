"""Recordings of abnormal rhythms whose right results are known."""

import pytest

import heartwire


@pytest.fixture
def analysed(data):
    def run(name):
        path = data / "rhythms" / f"{name}.flac"
        if not path.exists():
            pytest.skip(f"{path} is absent")
        return heartwire.analyze(path)

    return run


def lengths_s(analysis, kind):
    return [each.duration_s for each in analysis.episodes if each.kind == kind]


@pytest.mark.parametrize(("name", "bpm"), [("bigeminy_a", 83.6), ("bigeminy_b", 84.9)])
def test_bigeminy(analysed, name, bpm):
    analysis = analysed(name)
    assert analysis.heart_rate_bpm == pytest.approx(bpm, abs=0.3)
    assert sum(lengths_s(analysis, "bigeminy")) > 25


@pytest.mark.parametrize(
    ("name", "pause_s"), [("standstill_a", 4.2), ("standstill_b", 4.1), ("standstill_10s", 10.4)]
)
def test_p_waves_alone_are_a_pause(analysed, name, pause_s):
    analysis = analysed(name)
    assert lengths_s(analysis, "pause") == [pytest.approx(pause_s, abs=0.1)]
    assert "ventricular" not in analysis.beats.kind


@pytest.mark.parametrize(
    ("name", "bpm"),
    [
        ("block_3_to_1", 23.5),
        ("complete_block", 32),
        ("dropped_beats", 52.5),
        ("fast_300", 300),
        ("paced", 60),
    ],
)
def test_a_rhythm_of_ordinary_beats_has_its_rate(analysed, name, bpm):
    analysis = analysed(name)
    assert analysis.heart_rate_bpm == pytest.approx(bpm, abs=0.3)
    assert not {"premature", "ventricular"} & set(analysis.beats.kind)
    assert lengths_s(analysis, "irregular") == []


@pytest.mark.parametrize(("name", "count"), [("dropped_beats", 16), ("dropped_rarely", 5)])
def test_dropped_beats_are_listed(analysed, name, count):
    """A seventeenth long interval ends `dropped_beats`, with none after it to be compared with."""
    assert len(lengths_s(analysed(name), "dropped beat")) == count


def test_deep_breathing_keeps_its_variability(analysed):
    analysis = analysed("deep_breathing")
    assert analysis.variability.sdnn_ms == pytest.approx(127, abs=1)
    assert analysis.variability.rmssd_ms == pytest.approx(79, abs=1)
    assert "premature" not in analysis.beats.kind
    assert analysis.episodes == ()


def test_a_wide_fast_run_is_an_episode(analysed):
    (run,) = [each for each in analysed("tachycardia_180").episodes if each.kind == "ventricular run"]
    assert (run.start_s, run.duration_s, run.bpm) == pytest.approx((25, 15, 180), abs=0.5)

"""`heartwire locate`, `calibrate` and `simulate array`."""

import json

import numpy as np
import pytest
import soundfile

from heartwire.host.localisation import Calibration, read_geometry
from heartwire.model.transport.transport import TransportModel
from heartwire.model.world.scene import EXAMPLE, Emitter, Scene
from heartwire.systems.array.front_ends import Converters

RATE = 16_621
GRID = [(x, y, 0) for y in (-25.5, -8.5, 8.5, 25.5) for x in (-25.5, -8.5, 8.5, 25.5)]
PAIR = [(-9.3, -8.2, 50), (14.7, 9.8, 50)]


def tones(places, hz, *, speed=343, snr_db=20, microphones=GRID, loss=0, errors=1, seed=0):
    """Spherical waves, written out here so that they share nothing with the product's steering."""
    t = np.arange(10_000)[:, None] / RATE
    sound = 0
    for place, frequency in zip(places, hz, strict=True):
        r = np.linalg.norm(np.subtract(microphones, place), axis=1) / 1000
        sound += (
            np.abs(errors)
            * np.exp(-loss * r)
            / r
            * np.cos(2 * np.pi * frequency * (t - r / speed) + np.angle(errors))
        )
    sound = sound / sound.std() + 10 ** (-snr_db / 20) * np.random.default_rng(seed).standard_normal(
        sound.shape
    )
    return 0.1 * sound


@pytest.fixture
def locate(heartwire, tmp_path):
    def run(samples, options):
        soundfile.write(tmp_path / "in.wav", samples, RATE, "PCM_24")
        done = heartwire("locate", tmp_path / "in.wav", "-o", tmp_path / "map", "--force", *options.split())
        done.summary = json.loads((tmp_path / "map/summary.json").read_text()) if done.code == 0 else None
        return done

    return run


def worst_error(found, places):
    assert len(found) == len(places)
    found = np.array([(source["x_mm"], source["y_mm"], source["depth_mm"]) for source in found])
    return max(np.linalg.norm(found - place, axis=1).min() for place in places)


@pytest.mark.parametrize("speed", [343, 1530])
@pytest.mark.parametrize("sources", ["--sources 2", ""])
def test_the_published_pair_is_resolved(locate, speed, sources):
    done = locate(
        tones(PAIR, [810, 820], speed=speed),
        f"--band 800 830 --depth 50 --speed {speed} {sources} --no-report",
    )
    assert worst_error(done.summary["sources"], PAIR) < 2


def test_a_merged_peak_is_split_only_where_there_are_two_sources(locate):
    options = "--band 800 830 --sources 2 --no-report"
    assert (
        worst_error(locate(tones(PAIR, [810, 820], speed=1530, snr_db=8), options).summary["sources"], PAIR)
        < 3
    )
    assert len(locate(tones(PAIR[:1], [810], speed=1530, snr_db=8), options).summary["sources"]) == 1


def test_a_volume_with_loss(locate):
    place = [(5, -12, 37)]
    done = locate(
        tones(place, [400], speed=1530, loss=20, snr_db=30),
        "--band 380 420 --depth 20:60 --loss 20 --no-report",
    )
    assert worst_error(done.summary["sources"], place) < 1


def test_wide_band_finds_sources_an_octave_apart(locate):
    done = locate(
        tones(PAIR, [450, 900]), "--band 300 1000 --speed 343 --sources 2 --method wide --no-report"
    )
    assert worst_error(done.summary["sources"], PAIR) < 1


@pytest.mark.parametrize("row", ["{n},{x:.2f},{y:.2f}", "{n};{x:.2f};{y:.2f}"])
def test_another_geometry(locate, tmp_path, row):
    ring = [(40 * np.cos(angle) + 100, 40 * np.sin(angle), 0) for angle in np.arange(8) * np.pi / 4]
    text = "\n".join(row.format(n=n, x=x, y=y) for n, (x, y, _) in enumerate(ring))
    heading = "channel;x (mm);y (mm)" if ";" in row else "channel,x_mm,y_mm"
    (tmp_path / "ring.csv").write_text(
        f"My ring\n\n{heading}\n{text.replace('.', ',') if ';' in row else text}\n", "utf-16"
    )
    assert np.allclose(read_geometry(tmp_path / "ring.csv"), ring, atol=0.01)
    done = locate(
        tones([(110, 7, 50)], [700], microphones=ring),
        f"--speed 343 --geometry {tmp_path / 'ring.csv'} --no-report",
    )
    assert worst_error(done.summary["sources"], [(110, 7, 50)]) < 1


def test_calibration_undoes_mismatch_and_names_bad_channels(locate, heartwire, tmp_path):
    random = np.random.default_rng(3)
    errors = (1 + 0.05 * random.standard_normal(16)) * np.exp(1j * np.radians(5 * random.standard_normal(16)))
    tone = tones([(0, 0, 1e5)], [500], errors=errors, snr_db=30)
    tone[:, 2] = 0.003 * random.standard_normal(len(tone))
    tone[:, 9] = tone[:, 9].clip(-0.1, 0.1)
    soundfile.write(tmp_path / "tone.wav", tone, RATE)
    done = heartwire("calibrate", tmp_path / "tone.wav", "-o", tmp_path / "cal.json")
    assert "channel 2 is dead, channel 9 is clipped" in done.out
    calibration = Calibration.load(tmp_path / "cal.json")
    good = ~np.isin(np.arange(16), [2, 9])
    assert np.allclose(np.array(calibration.gains)[good], (errors / errors[15])[good], atol=3e-3)

    samples = tones(PAIR, [810, 820], speed=1530, errors=errors)
    options = "--band 800 830 --sources 2 --no-report"
    found = locate(samples, options).summary["sources"]
    assert len(found) < 2 or worst_error(found, PAIR) > 2
    done = locate(samples, f"{options} --calibration {tmp_path / 'cal.json'}")
    assert worst_error(done.summary["sources"], PAIR) < 2
    assert done.summary["microphones_left_out"] == [2, 9]


@pytest.mark.parametrize(
    ("samples", "options", "reason"),
    [
        (0.1 * np.random.default_rng(0).standard_normal((10_000, 16)), "--sources 2", "above the noise"),
        (tones([(90, 0, 50)], [810]), "--speed 343 --no-report", "edge of the map"),
        (tones(PAIR[:1], [810], errors=(-1.0) ** np.arange(16)), "--speed 343 --no-report", ""),
    ],
    ids=["noise", "outside", "miswired"],
)
def test_data_that_cannot_support_a_position_give_none(locate, tmp_path, samples, options, reason):
    summary = locate(samples, options).summary
    assert summary["sources"] == []
    assert reason in summary["sources_reason"]
    assert "no-report" in options or "cannot support a position" in (tmp_path / "map/report.html").read_text()


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (np.ones((999, 2)) / 2, "", "has 2 channels"),
        (np.zeros((999, 18)), "", "is silent"),
        (tones(PAIR, [810, 820]), "--band 2000 2100", "strongest is near 8"),
        (tones(PAIR, [810, 820], snr_db=200), "--band 200 300", "strongest is near 8"),
        (tones(PAIR, [810, 820]), "--band 9000 9100", "nothing above 8310.5 Hz"),
        (tones(PAIR, [810, 820]), "--band 830 800", "low to high"),
        (tones(PAIR, [810, 820]), "--sources 15", "sources must be"),
        (tones(PAIR, [810, 820]), "--step 0.01", "raise the step"),
        (tones(PAIR, [810, 820]), f"--calibration {__file__}", "not a calibration"),
    ],
    ids=range(9),
)
def test_what_cannot_be_mapped_gets_one_line(locate, samples, options, cause):
    done = locate(samples, options)
    assert (done.code != 0, done.err.count("\n")) == (True, 1)
    assert cause in done.err


def test_calibration_needs_a_tone(heartwire, tmp_path):
    soundfile.write(tmp_path / "hiss.wav", 0.1 * np.random.default_rng(0).standard_normal((10_000, 16)), RATE)
    assert "no steady tone" in heartwire("calibrate", tmp_path / "hiss.wav", "-o", tmp_path / "cal.json").err


def test_the_example_puts_each_sound_at_its_valve(heartwire, tmp_path):
    assert heartwire("simulate", "array", "example", "--engine", "model", "-o", tmp_path).code == 0
    phases = json.loads((tmp_path / "summary.json").read_text())["phases"]
    for source in EXAMPLE.sources:
        assert (
            worst_error(phases.pop(source.sound)["sources"], [(source.x_mm, source.y_mm, source.depth_mm)])
            < 1
        )
    assert list(phases) == ["systole", "early diastole", "late diastole"]
    assert phases["late diastole"]["sources"] == []


def test_a_scene_and_its_recording_go_through_the_gateware(heartwire, tmp_path):
    scene = "duration_s = 0.3\nspeed = 343\n[[sources]]\nhz = 700\nx_mm = 12\ny_mm = -5\n"
    (tmp_path / "scene.toml").write_text(scene)
    sound = Scene(sources=(Emitter(hz=700, x_mm=12, y_mm=-5),), duration_s=0.2, speed=343).render(8000)
    soundfile.write(tmp_path / "sound.wav", sound, 8000)
    for name, options in [("scene.toml", ()), ("sound.wav", ("--speed", 343))]:
        assert (
            heartwire(
                "simulate",
                "array",
                tmp_path / name,
                "-o",
                tmp_path / "out",
                "--force",
                "--no-report",
                *options,
            ).code
            == 0
        )
        summary = json.loads((tmp_path / "out/summary.json").read_text())
        assert (summary["model_mismatches"], summary["words_lost"]) == (0, 0)
        assert worst_error(summary["sources"], [(12, -5, 50)]) < 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "at least one"),
        ("[[sources]]\nx = 1", "unknown key 'x'"),
        ("[[sources]]\nsound = 'S9'", "sound must be"),
    ],
)
def test_a_bad_scene_is_explained(heartwire, tmp_path, text, cause):
    (tmp_path / "scene.toml").write_text(text)
    assert cause in heartwire("simulate", "array", tmp_path / "scene.toml", "-o", tmp_path / "out").err


@pytest.mark.parametrize("part", ["words", "bytes"])
def test_a_difference_from_the_golden_model_fails_the_run(heartwire, tmp_path, monkeypatch, part):
    words = Converters.run
    sent = TransportModel.run

    def last_microphone_is_wrong(self, sound):
        cycles, inputs, expected = words(self, sound)
        expected[:, 15] ^= 4
        return cycles, inputs, expected

    def a_clock_late(*arguments, **options):
        expected = sent(*arguments, **options)
        return expected._replace(cycle=expected.cycle + 1)

    if part == "words":
        monkeypatch.setattr(Converters, "run", last_microphone_is_wrong)
    else:
        monkeypatch.setattr(TransportModel, "run", a_clock_late)
    (tmp_path / "scene.toml").write_text("duration_s = 0.2\n[[sources]]\nhz = 700\nx_mm = 12\ny_mm = -5\n")
    done = heartwire("simulate", "array", tmp_path / "scene.toml", "-o", tmp_path / "out", "--no-report")
    assert done.code == 1 and "differs from its golden model" in done.err
    assert json.loads((tmp_path / "out/summary.json").read_text())["model_mismatches"] >= 0.2 * RATE

"""The systems made of parts on sale, `stethoscope` and `ad8232`, and what `record` says of their faults."""

import numpy as np
import pytest
from scipy import signal

from heartwire.host.capture import CaptureDecoder
from heartwire.host.files import ArraySource
from heartwire.model.converters.i2s_front_end import I2sFrontEndModel
from heartwire.model.converters.pcg_sensor import PcgSensorModel
from heartwire.model.systems.ad8232 import Ad8232, status_codes
from heartwire.model.systems.pcg import Pcg
from heartwire.model.systems.stethoscope import Stethoscope, pack_records
from heartwire.model.transport.transport import TransportModel, TransportSettings
from heartwire.model.world.heartbeat import synthesize
from heartwire.model.world.microphone import I2sMicrophones
from heartwire.support.errors import InputError
from heartwire.systems import decode, simulate

HEART = synthesize(9)
SOUND = 0.4 * HEART.stereo / np.abs(HEART.stereo).max()


def packets(system, records, status=0):
    """A receiver's bytes for records that come at their nominal rate."""
    format = system.stream_format()
    clock_hz = format.tick_hz * (200 if format.period == 1 else 1)
    step = 200 if format.period == 1 else format.period
    times = step * np.arange(1, len(records) // format.record_bytes + 1)
    model = TransportModel(TransportSettings(format=format, clock_hz=clock_hz, baud=clock_hz))
    ticks = {"tick_cycles": times} if format.period == 1 else {}
    cycles = int(times[-1]) + 2000 if len(times) else round(clock_hz)
    return model.run(cycles, times, records, status_changes=([0], [status]), **ticks).data


def from_i2s(sound, spoil=lambda words: None):
    system = Stethoscope(startup_s=0.05)
    words = I2sMicrophones().run(signal.resample_poly(sound, 375, 16 * round(HEART.rate) // 2000))
    spoil(words)
    return packets(system, pack_records(I2sFrontEndModel(system).run(words)))


def from_converter(system, ch0, ch1):
    words = PcgSensorModel().words(np.column_stack([ch1, ch0]).astype(int))
    return packets(system, words.astype("<u2").tobytes())


def live_notices(data):
    decoder = CaptureDecoder(None)
    decoder.feed(data)
    return " ".join(decoder.live().notices)


def test_the_stethoscopes_gateware_equals_its_model_and_a_tone_keeps_its_size():
    tone = np.sin(2 * np.pi * 200 * np.arange(400) / 2000)
    with simulate(
        Stethoscope(startup_s=0.01), np.c_[tone, -tone], rate=2000, gain=0.5, channels=[0, 1], analysis=False
    ) as result:
        assert (result.mismatches, result.gaps, result.signal.rate) == (0, [], 1953.125)
        chest, ambient = result.signal.read(100, 350).T
    spectrum = 2 * np.mean(chest * np.exp(-2j * np.pi * 200 * np.arange(100, 350) / 1953.125))
    assert abs(spectrum) == pytest.approx(0.5, abs=0.01)
    assert np.abs(chest + ambient).max() < 1e-3


def test_the_stethoscope_finds_the_beats_where_they_were_and_has_nothing_to_say():
    with simulate("stethoscope", SOUND, rate=HEART.rate, engine="model") as result:
        assert result.analysis.heart_rate_bpm == pytest.approx(HEART.heart_rate_bpm, abs=1.5)
        heard = signal.resample_poly(result.signal.read()[:, 0], 128, 125)
    played = signal.resample_poly(SOUND[:, 0], 2000, round(HEART.rate))
    envelopes = [np.abs(signal.hilbert(wave[:17_000])) for wave in (heard, played)]
    assert abs(np.argmax(signal.correlate(*envelopes)) - 16_999) <= 6
    assert decode(from_i2s(SOUND)).summary["notices"] == []


@pytest.mark.parametrize(
    ("word", "said"),
    [(0, "is absent:"), (-1, "is stuck:"), (12_345, "is absent or stuck:"), (2**23 - 1, "is clipping:")],
)
def test_a_faulty_i2s_microphone_is_named(word, said, caplog):
    def spoil(words):
        words[46_875 :: 1000 if word > 2**22 else 1, 1] = word

    data = from_i2s(SOUND[: 2 * round(HEART.rate)], spoil)
    assert f"The ambient microphone {said}" in live_notices(data) and "chest microphone" not in live_notices(
        data
    )
    result = decode(data, analysis=False)
    assert f"The ambient microphone {said}" in caplog.text and len(result.summary["notices"]) == 1
    assert [gap.cause for gap in result.gaps] == ["dead microphone: ambient"] * (word < 2**22)


def test_a_notice_goes_when_its_fault_has():
    def unplug(words):
        words[20_000:30_000, 0] = 0

    data = from_i2s(SOUND[: 4 * round(HEART.rate)], unplug)
    assert not live_notices(data)
    assert (
        decode(data, analysis=False)
        .summary["notices"][0]
        .startswith("At 0.4 s: The chest microphone is absent")
    )


def test_swapped_microphones_are_noticed_on_either_kind_of_sensor():
    codes = 2048 + 2000 * signal.resample_poly(SOUND, 2000, round(HEART.rate))
    for data in from_i2s(SOUND[:, ::-1]), from_converter(Pcg(), codes[:, 1], codes[:, 0]):
        assert "seem swapped" in live_notices(data)
        assert "seem swapped" in decode(data).summary["notices"][0]
    assert not live_notices(from_converter(Pcg(), *codes.T))


def test_an_analogue_microphone_that_is_still_or_clips_is_named():
    said = live_notices(
        from_converter(Pcg(), np.resize([0, 4095, 2000], 4100), np.resize([4095, 4094], 4100))
    )
    assert "chest microphone is clipping" in said and "ambient microphone is absent or stuck" in said
    assert said.count("The ") == 2


def test_a_missing_radio_module_is_named():
    data = packets(Pcg(), b"", status=2)
    assert "RFM69 module does not answer" in live_notices(data)
    with pytest.raises(InputError, match=r"got no words; .*RFM69"):
        decode(data)


@pytest.mark.parametrize(
    ("system", "engine"), [(Ad8232(), "cxxrtl"), (Ad8232(checked=True, supply_v=3), "model")]
)
def test_an_ecg_comes_out_in_millivolts_with_lead_off_as_a_gap(system, engine):
    ecg = HEART.ecg / HEART.ecg.max()
    ecg[4 * round(HEART.rate) : round(4.5 * HEART.rate)] = np.nan
    with simulate(system, ArraySource(1000 * ecg, HEART.rate, ["II"], units=["µV"]), engine=engine) as result:
        assert not result.mismatches and (result.signal.names, result.signal.units) == (("ecg",), ("mV",))
        assert 0.75 < result.signal.read(0, 1900).max() < 1.0
        assert result.summary["lead_off_s"] == 0.5
        gaps = {gap.cause: (gap.start_s, gap.end_s) for gap in result.gaps}
        assert [*gaps["lead-off"], *gaps["settling"]] == pytest.approx([4, 4.5, 4.5, 5], abs=0.01)
        beats = result.analysis.beats.time_s[result.analysis.beats.label == "R"]
    assert len(beats) > 6 and np.abs(beats[:, None] - HEART.r_s).min(axis=1).max() < 0.006


@pytest.mark.parametrize(
    ("status", "said"),
    [
        (status_codes(1), "(RA) electrode is off"),
        (status_codes(2), "(LA) electrode is off"),
        (2048, "not pcg_sensor"),
    ],
)
def test_the_electrode_that_is_off_is_named(status, said):
    assert said in live_notices(from_converter(Ad8232(), np.full(1500, 2048), np.full(1500, status)))


def test_an_engine_that_will_not_load_gives_way_to_the_model(monkeypatch, tmp_path, caplog):
    (tmp_path / "junk.so").write_text("built for another machine")
    monkeypatch.setattr("heartwire.sim._compiled._cached_library", lambda *_: tmp_path / "junk.so")
    with simulate("ad8232", HEART.ecg[:2000], rate=HEART.rate, analysis=False) as result:
        assert (result.summary["engine"], result.mismatches, result.gaps) == ("model", None, [])
    assert caplog.text.count("golden model runs in place of the gateware, since the compiled") == 1

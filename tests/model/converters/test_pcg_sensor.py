"""The sensor's golden model, and the errors and traps of docs/reference/pcg-circuit.md that show in it."""

import numpy as np
import pytest

from heartwire.model.converters.pcg_sensor import TAGS, PcgSensorModel
from heartwire.support.errors import InputError, ParameterError

CODES = np.random.default_rng(0).integers(4096, size=40)


def text(levels):
    return "".join(map(str, levels))


@pytest.mark.parametrize("parameters", [{}, {"frame": 20, "clocks_per_bit": 10}, {"long_reset": True}])
def test_pieces_join_up(parameters):
    model = PcgSensorModel(**parameters)
    pieces = [model.run(piece) for piece in np.split(CODES, [1, 1, 4, 9])]
    whole = PcgSensorModel(**parameters).run(CODES)
    np.testing.assert_equal({name: np.concatenate([p[name] for p in pieces]) for name in whole}, whole)
    np.testing.assert_equal(PcgSensorModel(**parameters).line(CODES), whole["tx"])


def test_the_tag_is_d_in_and_odd_selects_ch1():
    model = PcgSensorModel()
    assert model.words([0x123, 0x456]).tolist() == [0xF123, 0xA456]
    din = model.run([0, 0])["adc_din"][::4].reshape(2, 21)
    for channel, frame in zip((1, 0), din, strict=True):
        assert frame[3:7].tolist() == [1, 1, channel, 1]
        assert int(text(frame[4:8]), 2) == TAGS[channel]


@pytest.mark.parametrize(
    ("parameters", "clock_hz", "rate"),
    [({}, 320e3, 1904.76), ({}, 336e3, 2000), ({"frame": 20}, 320e3, 2000), ({"long_reset": 1}, 340e3, 2000)],
)
def test_sample_rates(parameters, clock_hz, rate):
    assert clock_hz / len(PcgSensorModel(**parameters).line([0, 0])) == pytest.approx(rate, abs=0.01)


@pytest.mark.parametrize(("frame", "surplus"), [(20, 0), (21, 4)])
def test_only_the_short_frame_is_balanced(frame, surplus):
    model = PcgSensorModel(frame=frame)
    words = model.line(CODES)[model.lag :][: 39 * model.frame_clocks].reshape(39, -1).astype(int)
    assert set((2 * words - 1).sum(axis=1)) == {surplus}


def test_a_parity_of_zero_then_count_0_looks_like_a_command_sync():
    def halves_around_count_0(code):
        return text(PcgSensorModel().line([code, 0])[1::2][40:50])

    assert halves_around_count_0(1) == "0" + "111000" + "111"
    assert halves_around_count_0(0) == "1" + "011000" + "111"


def test_losing_two_frames_leaves_no_mark_on_the_line():
    frames = PcgSensorModel().line([*CODES, 0])[1:-83].reshape(-1, 84)
    shorter = PcgSensorModel().line([*np.delete(CODES, [5, 6]), 0])[1:-83]
    np.testing.assert_equal(np.delete(frames, [5, 6], axis=0).ravel(), shorter)


@pytest.mark.parametrize("codes", [[4096], [-1], [0.5]])
def test_impossible_codes_are_refused(codes):
    with pytest.raises(InputError, match="codes must be whole numbers from 0 to 4,095"):
        PcgSensorModel().run(codes)


def test_the_long_reset_belongs_to_the_ripple_circuit():
    with pytest.raises(ParameterError, match="long_reset needs frame=21"):
        PcgSensorModel(frame=20, long_reset=True)

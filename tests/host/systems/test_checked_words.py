"""The error-correcting words: the code, the host's decoder, and the whole link."""

import itertools

import numpy as np
import pytest
from _streams import decode_bytes, outside, random_codes

from heartwire.host._timeline import Run
from heartwire.host.systems._blocks import BlockDecoder
from heartwire.model.converters.pcg_sensor import PcgSensorModel
from heartwire.model.link.checked_words import POLYNOMIAL
from heartwire.model.systems.pcg import Pcg
from heartwire.model.systems.pcg_receiver import PcgReceiverModel
from heartwire.model.world.radio import Faults
from heartwire.support.errors import InputError
from heartwire.systems import simulate

CODES = random_codes(0.2).ravel()
WORDS = PcgSensorModel(checked=True).words(CODES)


def records(errors=()):
    """The receiver's records with these (word, bit) inverted. Bit 16 is the parity bit."""
    words = WORDS.astype("<u4")
    for word, bit in errors:
        words[word] ^= 1 << bit | 1 << 16
    return words.view(np.uint8).reshape(-1, 4)[:, :3]


def decoded(*runs, from_reset=True):
    """Each sample that comes out, by its place. A run is its place by the timeline, and its records."""
    out = BlockDecoder(from_reset=from_reset).add(Run(start, rows.tobytes()) for start, rows in runs)
    return {
        run.start + n: word & 0xFFF for run in out for n, word in enumerate(np.frombuffer(run.payload, "<u2"))
    }


def test_the_polynomial_has_eight_consecutive_roots_so_the_distance_is_nine():
    powers = [1]
    for _ in range(254):
        powers.append(powers[-1] << 1 ^ (0x11D if powers[-1] & 0x80 else 0))
    terms = [degree for degree in range(33) if (1 << 32 | POLYNOMIAL) >> degree & 1]
    for root in range(1, 9):
        assert np.bitwise_xor.reduce([powers[root * degree % 255] for degree in terms]) == 0


def test_the_samples_and_the_channel_stay_where_they_were():
    assert np.array_equal(WORDS & 0x1FFF, PcgSensorModel().words(CODES) & 0x1FFF)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_three_errors_are_corrected_and_more_are_never_passed(count):
    rng = np.random.default_rng(count)
    places = [
        *itertools.product(range(16, 32), [*range(12), 16]),
        *itertools.product(range(32, 48), (14, 15)),
    ]
    for _ in range(300):
        got = decoded((0, records(rng.choice(places, count, replace=False).tolist())[:64]))
        assert all(code == CODES[place] for place, code in got.items())
        assert (16 in got) == (count <= 3)


@pytest.mark.parametrize("miscount", [-119, -16, -1, 0, 1, 2, 119])
def test_the_count_mends_a_gap_that_the_timeline_miscounted(miscount):
    got = decoded((0, records()[:100]), (500 + miscount, records()[500:]))
    assert got == {place: CODES[place] for place in [*range(80), *range(512, 784)]}


def test_a_recording_that_joins_midway_starts_with_a_whole_block():
    assert decoded((0, records()[37:120]), from_reset=False) == dict(enumerate(CODES[48:96]))


def test_a_sensor_that_is_reset_keeps_its_channels():
    got = decoded((0, records()[:200]), (205, records()[:64]))
    after = sorted(place for place in got if place >= 192)
    assert after[0] % 2 == 0 and [got[place] for place in after] == CODES[:48].tolist()


@pytest.mark.parametrize(
    ("faults", "most_lost"),
    [
        ({}, 0),
        ({"ebn0": 8}, 0.08),
        ({"ebn0": 6}, 1),
        ({"burst": (2, 200)}, 0.03),
        ({"rate_error": -0.1, "dropouts": [(0.3, 0.4)]}, 0.22),
    ],
    ids=str,
)
def test_no_wrong_sample_lies_outside_a_gap(faults, most_lost):
    codes = random_codes(2)
    result = simulate(
        Pcg(checked=True), codes / 2048 - 1, rate=2000, gain=1, faults=Faults(**faults), analysis=False
    )
    clear = outside(result.gaps, len(codes))
    assert np.array_equal(result.signal.read()[clear] * 2048 + 2048, codes[clear])
    assert result.summary["words_lost"] == 2 * np.count_nonzero(~clear) <= most_lost * codes.size
    assert (result.mismatches, result.summary["checked"]) == (0, True)


def test_ends_that_disagree_are_named(tmp_path, caplog):
    def capture(sensor, receiver):
        line = PcgSensorModel(checked=sensor).line(CODES).repeat(4)
        return PcgReceiverModel(Pcg(checked=receiver)).run(line).data

    with pytest.raises(InputError, match="was the sensor built with checked=1"):
        decode_bytes(tmp_path, capture(False, True))
    decode_bytes(tmp_path, capture(True, False))
    assert "the receiver needs it too" in caplog.text


@pytest.mark.parametrize("faults", [{"ebn0": 8}, {"burst": (2, 150)}], ids=str)
def test_without_the_code_a_poor_link_warns_and_estimates(faults, caplog):
    samples = random_codes(8) / 2048 - 1
    summary = simulate(
        "pcg", samples, rate=2000, faults=Faults(**faults), engine="model", analysis=False
    ).summary
    assert summary["words_wrong"] > 10
    assert 0.5 < summary["words_wrong_estimate"] / summary["words_wrong"] < 2
    assert "The link was poor" in caplog.text


def test_a_dropout_on_a_clean_link_is_not_called_poor(caplog):
    faults = Faults(flip=0.01, dropouts=[(0.3, 0.4)])
    result = simulate(
        "pcg", random_codes(1) / 2048 - 1, rate=2000, faults=faults, engine="model", analysis=False
    )
    assert result.summary["words_wrong_estimate"] < 0.1
    assert "poor" not in caplog.text

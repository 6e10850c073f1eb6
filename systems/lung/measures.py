"""Measuring the `lung` chain as an instrument would: sound in, samples out."""

from typing import NamedTuple, Protocol

import numpy as np

from ...model.design.corsa import BAND_HZ, CRACKLES, Check, check_response, crackle, half_periods
from ...model.filters.step_gain import GAINS
from ...model.systems.lung import Lung
from ...model.world.microphone import CLEAN_LEVEL

#: The tones repeat this often, so each falls on one bin of a transform of that length.
_PERIOD_S = 0.5
_SETTLE_S = 0.2
_PEAK = 0.6


class Instrument(Protocol):
    """What is measured: a fresh chain with noiseless microphones."""

    parameters: Lung
    input_hz: float

    def listen(self, sound: np.ndarray) -> np.ndarray: ...


class Response(NamedTuple):
    """The complex gain at `hz`, less the gain step and the chain's nominal delay."""

    hz: np.ndarray
    gain: np.ndarray
    #: The largest clean sine, over all that came out between the tones.
    range_db: float

    def checks(self) -> list[Check]:
        return check_response(*self)


def measure_response(chain: Instrument) -> Response:
    """Play about 120 tones at once."""
    system = chain.parameters
    step = GAINS[chain.parameters.gain_step]
    wanted = np.r_[np.geomspace(6, 0.47 * system.filter_hz, 150), BAND_HZ]
    tones = np.unique(np.rint(wanted * _PERIOD_S).astype(int))
    count = round(_PERIOD_S * system.sample_hz)
    # A tone above half the output rate is read at its alias, unless a lower one is there already.
    bins, first = np.unique(np.abs((tones + count // 2) % count - count // 2), return_index=True)
    tones = tones[np.sort(first)]
    bins = bins[np.argsort(first)]

    spectrum = np.zeros(round(_PERIOD_S * chain.input_hz) // 2 + 1, complex)
    spectrum[tones] = np.exp(2j * np.pi * np.random.default_rng(0).random(len(tones)))
    period = np.fft.irfft(spectrum)
    period *= _PEAK / step / np.abs(period).max()
    settle = round(_SETTLE_S * chain.input_hz)
    # The DC blocker's corner falls in steps after reset, and the last must come before the tones do.
    quiet_s = round(system.blocker.steady_after / system.filter_hz, 1)
    sound = np.r_[np.zeros(round(quiet_s * chain.input_hz)), period[-settle:], period, period[: settle // 3]]
    output = chain.listen(sound)[round((quiet_s + _SETTLE_S) * system.sample_hz) :, 0][:count]

    heard = np.fft.rfft(output) / count
    gain = heard[bins] / (np.fft.rfft(period)[tones] / len(period)) / step
    noise = 2 * np.sum(np.abs(np.delete(heard, [0, *bins])) ** 2)
    largest = min(CLEAN_LEVEL * step, 1) ** 2 / 2
    return Response(tones / _PERIOD_S, gain, float(10 * np.log10(largest / max(noise, 1e-20))))


def crackle_changes(chain: Instrument) -> dict[str, np.ndarray]:
    """For each kind of crackle, the change in each of its four half-periods, as a share of it."""
    system = chain.parameters
    slot_s = 0.1
    sounds = np.zeros((len(CRACKLES), round(slot_s * chain.input_hz)))
    for sound, shape in zip(sounds, CRACKLES.values(), strict=True):
        wave = crackle(*shape, chain.input_hz)
        sound[len(sound) // 2 :][: len(wave)] = wave * _PEAK / GAINS[system.gain_step]
    heard = chain.listen(sounds.ravel())[:, 0].reshape(len(CRACKLES), -1)
    return {
        kind: half_periods(output, system.sample_hz) / half_periods(sound, chain.input_hz) - 1
        for kind, sound, output in zip(CRACKLES, sounds, heard, strict=True)
    }

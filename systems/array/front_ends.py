"""Models of the array's two front ends: what each is fed, and the words that it should give."""

import numpy as np

from ...model.converters.ad7865_controller import BITS, INPUTS
from ...model.converters.pdm_array import MICROPHONES, PdmArrayModel, PdmArraySettings
from ...model.filters.dc_blocker import SETTLING
from ...model.filters.step_gain import GAINS
from ...model.systems.array import MISSING, Array
from ...model.world.converter import convert
from ...model.world.microphone import CLEAN_LEVEL, OFFSET, PdmMicrophones

#: The clocks that a block lasts, the engine's inputs for it, and the words of the records that it gives.
_Block = tuple[int, dict[str, np.ndarray], np.ndarray]


class Converters:
    skip = 0
    lead = 0
    full_scale = 1.0

    def __init__(self, system: Array, absent: frozenset[int]) -> None:
        self._system = system
        self.sound_hz = system.rate_hz
        self.clipped = 0
        self._unanswered = np.isin(np.arange(system.channels) // INPUTS, list(absent))

    def run(self, sound: np.ndarray) -> _Block:
        system = self._system
        codes, clipped = convert(sound, BITS)
        self.clipped += clipped
        inputs = np.zeros((len(codes), INPUTS * system.converters), np.int64)
        inputs[:, : system.channels] = codes & 2**BITS - 1
        packed = inputs.reshape(len(codes), -1, INPUTS) @ 2 ** (BITS * np.arange(INPUTS))
        feeds = {f"i_chip{chip}": column for chip, column in enumerate(packed.T)}
        words = np.where(self._unanswered, MISSING, codes << 16 - BITS)
        return len(codes) * round(system.clock_hz / system.rate_hz), feeds, words


class Microphones:
    def __init__(self, system: Array, settings: PdmArraySettings, seed: int) -> None:
        self._settings = settings
        self._step = system.gain_step
        self._model = PdmArrayModel(settings)
        hold = max(n for n in range(1, 16) if settings.cic.ratio % n == 0)
        self.sound_hz = settings.microphone_hz / hold
        self._microphones = PdmMicrophones(channels=MICROPHONES, rate_hz=self.sound_hz, hold=hold, seed=seed)
        self.full_scale = (CLEAN_LEVEL - OFFSET) / GAINS[system.gain_step]
        # Silence comes first, for as long as puts the sound's start on an output sample.
        self._asleep = settings.pdm.startup_bits
        delay_s = settings.delay_s + (hold - 1 - self._asleep) / settings.microphone_hz
        self.skip = SETTLING + 64
        self.lead = round((self.skip / system.rate_hz - delay_s) * self.sound_hz)

    @property
    def clipped(self) -> int:
        return self._microphones.clipped

    def run(self, sound: np.ndarray) -> _Block:
        bits = self._microphones.run(sound)
        kept = bits[self._asleep :]
        self._asleep = max(self._asleep - len(bits), 0)
        feeds = {"i_bits": bits @ 2 ** np.arange(MICROPHONES)}
        return len(bits) * self._settings.pdm.divider, feeds, self._model.run(kept, self._step)

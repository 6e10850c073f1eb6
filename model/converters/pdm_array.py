"""Sixteen PDM microphones on shared arithmetic: the parameters and the golden model."""

import functools
from dataclasses import dataclass

import numpy as np

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_real
from ..design.fir import FirDesign
from ..filters.cic import CicDesign, CicModel
from ..filters.dc_blocker import DcBlockerModel, DcBlockerSettings
from ..filters.fir import FirModel, clocks_per_output
from ..filters.step_gain import StepGainModel
from .pdm_interface import PdmSettings

__all__ = ["PdmArrayModel", "PdmArraySettings"]

WIRES = 8
MICROPHONES = 16
#: The bits of a sample inside the chain.
WIDTH = 20
#: The bits of an output sample.
OUTPUT_WIDTH = 16


@dataclass(frozen=True, kw_only=True)
class PdmArraySettings:
    """The parameters of `pdm_array`, and those of its stages.

    Args:
        sample_hz, clock_hz, microphone, microphone_hz, startup_s, remove_dc: As for `PdmArray`.

    Raises:
        ParameterError: A value is out of range.
    """

    sample_hz: float = 16_621.0
    clock_hz: float = 12e6
    microphone: str = "mp34dt05"
    microphone_hz: float = 1.2e6
    startup_s: float = 0.05
    remove_dc: bool = True

    def __post_init__(self) -> None:
        check_real("sample_hz", self.sample_hz, 4_000, 48_000)
        check_choice("remove_dc", self.remove_dc, (False, True))
        if self.pdm.divider < WIRES + 2:
            raise ParameterError(
                f"clock_hz must be at least {WIRES + 2} times microphone_hz, since the wires take turns "
                f"at one set of adders; it is {self.pdm.divider} times"
            )
        needed = MICROPHONES * (clocks_per_output(self.fir, serial=False) + 1)
        if needed > self.clock_hz / self.achieved_hz:
            raise ParameterError(
                f"sample_hz must be at most {self.clock_hz // needed:,.0f}, not {self.sample_hz:,.10g}"
            )

    @property
    def pdm(self) -> PdmSettings:
        """The parameters of its `pdm_interface`."""
        return PdmSettings(
            wires=WIRES,
            clock_hz=self.clock_hz,
            microphone=self.microphone,
            microphone_hz=self.microphone_hz,
            startup_s=self.startup_s,
        )

    @property
    def cic(self) -> CicDesign:
        """The parameters of its CIC."""
        return CicDesign(order=4, ratio=round(self.microphone_hz / (2 * self.sample_hz)))

    @property
    def achieved_hz(self) -> float:
        """The sample rate that results."""
        return self.microphone_hz / (2 * self.cic.ratio)

    @functools.cached_property
    def fir(self) -> FirDesign:
        """The design of its `fir_decimator`."""
        rate = self.achieved_hz
        cic = self.cic
        return FirDesign(
            input_hz=2 * rate,
            output_hz=rate,
            pass_hz=0.12 * rate,
            stop_hz=0.28 * rate,
            attenuation_db=70,
            cic_order=cic.order,
            cic_ratio=cic.ratio,
            input_width=cic.width,
            full_scale=cic.full_scale,
            output_width=WIDTH,
        )

    @property
    def blocker(self) -> DcBlockerSettings:
        """The parameters of its `dc_blocker`."""
        return DcBlockerSettings(width=WIDTH, channels=MICROPHONES, shift=10)

    @property
    def delay_s(self) -> float:
        """The filters' delay, if sample n is placed n periods after the first bit that is kept."""
        cic = self.cic
        return self.fir.delay_s + (cic.order * (cic.ratio - 1) / 2 - (2 * cic.ratio - 1)) / self.microphone_hz


class PdmArrayModel:
    """The golden model of `pdm_array`, as sixteen separate chains. It keeps its state between runs.

    Args:
        settings: The core's parameters.
    """

    def __init__(self, settings: PdmArraySettings) -> None:
        self._decimators = [(CicModel(settings.cic), FirModel(settings.fir)) for _ in range(MICROPHONES)]
        self._blocker = DcBlockerModel(settings.blocker) if settings.remove_dc else None
        self._gain = StepGainModel(width=WIDTH)

    def run(self, bits: np.ndarray, step: int = 0) -> np.ndarray:
        """The samples that `bits` complete, at the gain `step`. Both have a column for each microphone."""
        columns = [
            fir.run(cic.run(column)).data for (cic, fir), column in zip(self._decimators, bits.T, strict=True)
        ]
        frames = np.column_stack(columns)
        if self._blocker:
            frames = self._blocker.run(frames)
        return self._gain.run(frames, step) >> (WIDTH - OUTPUT_WIDTH)

"""The golden model of the ECG receiver's filters, from bits to records."""

import numpy as np
import numpy.typing as npt

from ..systems.ecg import FLAGS, SAMPLE_BITS, Ecg
from .cic import CicModel
from .dc_notch import DcNotchModel
from .fir import FirModel, clocks_per_output

__all__ = ["EcgFiltersModel", "split_records"]


def split_records(records: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Take the ECG receiver's records apart.

    Args:
        records: One 24-bit integer for each record.

    Returns:
        The samples, with full scale at ±1; and a boolean array for each of the flags `filled`, `starting` and
        `saturated`.
    """
    records = records.astype(np.int64)
    scale = 1 << SAMPLE_BITS - 1
    flags = {name: (records >> SAMPLE_BITS + n & 1).astype(bool) for n, name in enumerate(FLAGS)}
    return ((records + scale) % (2 * scale) - scale) / scale, flags


class EcgFiltersModel:
    """The golden model of `EcgFilters`. It starts from reset, and keeps its state between runs.

    Args:
        system: The `ecg` system's parameters.
    """

    def __init__(self, system: Ecg) -> None:
        self._system = system
        self._cic = CicModel(system.cic)
        self._fir = FirModel(system.fir)
        self._dc_notch = DcNotchModel(system.dc_notch) if system.dc_notch else None
        self._bits = 0
        self._last_good = 0
        self._held_until = 0
        self._timed_bits = 0
        self._fir_free = 0
        self._last_out = 0

    def run(self, bits: npt.ArrayLike, fills: npt.ArrayLike = ()) -> np.ndarray:
        """The records that `bits` complete. `fills` are the places in `bits` where lost words begin."""
        system = self._system
        bits = np.asarray(bits)
        sums = self._cic.run(bits) // 2
        first = self._bits // system.cic.ratio
        spoilt = (self._bits + np.asarray(fills, np.int64)) // system.cic.ratio
        self._bits += len(bits)

        # Each CIC output that a lost word reaches gives way to the last one that none did.
        ends = np.r_[self._held_until, spoilt + system.held_outputs]
        indices = first + np.arange(len(sums))
        held = indices < ends[spoilt.searchsorted(indices, "right")]
        self._held_until = ends[-1]
        # Place 0 holds the last good output of the run before.
        good_places = np.where(held, 0, indices - first + 1)
        sums = np.r_[self._last_good, sums][np.maximum.accumulate(np.r_[0, good_places])]
        self._last_good = sums[-1]

        samples, filled, starting, saturated = self._fir.run(sums[1:], held)
        if self._dc_notch:
            samples, clipped = self._dc_notch.run(samples)
            saturated = saturated | clipped
            starting = self._dc_notch.starting
        flags = filled + 2 * starting + 4 * saturated
        return samples % (1 << SAMPLE_BITS) | flags << SAMPLE_BITS

    def timing(self, bit_cycles: np.ndarray) -> np.ndarray:
        """The clock on which each record comes out, if the bits arrive on the clocks `bit_cycles`."""
        system = self._system
        due = bit_cycles[-(self._timed_bits + 1) % system.ratio :: system.ratio] + system.cic.latency + 1
        self._timed_bits += len(bit_cycles)
        fir_clocks = clocks_per_output(system.fir, serial=True)
        dc_notch = system.dc_notch
        dc_notch_clocks = dc_notch.latency if dc_notch else 0
        cycles = []
        for cycle in due.tolist():
            # Each filter waits for its input, and for its last result to be taken.
            self._fir_free = max(max(cycle, self._fir_free) + fir_clocks, self._last_out + 1)
            self._last_out = self._fir_free + dc_notch_clocks
            cycles.append(self._last_out)
        return np.array(cycles, np.int64)

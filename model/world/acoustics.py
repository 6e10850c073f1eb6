"""The array's geometry, and how sound from a point reaches it."""

import numpy as np
import numpy.typing as npt

__all__ = ["GRID_MM", "TISSUE_M_S", "steering"]

#: The speed of sound in tissue, in metres a second.
TISSUE_M_S = 1530.0
#: The published microphones: 4 x 4 at 17 mm, row by row with x growing first, in the plane z = 0.
GRID_MM = np.array([(17 * column - 25.5, 17 * row - 25.5, 0) for row in range(4) for column in range(4)])
GRID_MM.flags.writeable = False


def steering(
    points_mm: npt.ArrayLike,
    microphones_mm: npt.ArrayLike,
    hz: npt.ArrayLike,
    *,
    speed: float,
    loss: float = 0.0,
) -> np.ndarray:
    """Work out how a spherical wave from each of some points reaches each microphone.

    Args:
        points_mm: The points, as [..., 3].
        microphones_mm: The microphones' positions, as [microphones, 3].
        hz: The wave's frequency.
        speed: The speed of sound in metres a second.
        loss: The medium's attenuation in nepers per metre.

    Returns:
        Complex amplitudes as [..., microphones]. With no loss, the magnitude is 1 at one metre.
    """
    offsets = np.asarray(points_mm, float)[..., None, :] - np.asarray(microphones_mm, float)
    metres = np.maximum(np.sqrt(np.einsum("...i,...i", offsets, offsets)), 0.1) / 1000
    return np.exp(-(loss + 2j * np.pi * np.asarray(hz)[..., None] / speed) * metres) / metres

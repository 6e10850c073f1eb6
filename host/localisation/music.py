"""Near-field MUSIC: a point holds a source if its wavefront lies in the signal's subspace."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .joint_fit import fit_jointly
from .spectra import Bands

#: Each microphone's phasor for points, at a frequency.
Steering = Callable[[np.ndarray, float], np.ndarray]

MOST_SOURCES = 6
#: An eigenvalue this far below the largest may be the first source's own spread over the sub-band.
_DYNAMIC_RANGE = 1e-4
#: The standard error from which a peak is not given as a position.
_VAGUE_MM = 5.0
#: The most of a peak's wavefront that may be unexplained, as a share, beyond what noise leaves.
_MISFIT = 0.05
_POINTS_AT_ONCE = 1 << 15


class Peak(NamedTuple):
    """The position of one source of sound.

    Args:
        x_mm, y_mm: Its place across the array, on the axes of the microphones' positions.
        depth_mm: Its distance from the array's plane.
        uncertainty_mm: A standard error, from how well a point source fits the data.
    """

    x_mm: float
    y_mm: float
    depth_mm: float
    uncertainty_mm: float


@dataclass(frozen=True)
class SoundMap:
    """How well a source at each point would explain the sound. It does not tell how loud that point is.

    The map is `level_db[depth, y, x]`, whose highest value is 0.

    Args:
        x_mm, y_mm, depth_mm: The coordinates of its points.
        level_db: The map; None if nothing stands above the noise.
        peaks: The sources that were found.
        reason: Why there are no peaks, or fewer than were looked for.
    """

    x_mm: np.ndarray
    y_mm: np.ndarray
    depth_mm: np.ndarray
    level_db: np.ndarray | None
    peaks: list[Peak]
    reason: str | None


class _Subspace(NamedTuple):
    hz: float
    vectors: np.ndarray
    weight: float
    #: The misfit that noise alone leaves at a true source.
    floor: float
    #: The vectors that stand above the noise, each over its own standard error.
    scaled: np.ndarray


def make_map(bands: Bands, steer: Steering, axes: tuple[np.ndarray, ...], sources: int | None) -> SoundMap:
    """The map over `axes` (x, y, depth), and its `sources` best peaks, or as many as the data show."""
    candidates = [_subspace(bands, band, sources) for band in range(len(bands.bins))]
    subspaces = [subspace for subspace in candidates if subspace]
    if not subspaces:
        short = bands.snapshots.max() < 4
        reason = (
            "the recording is too short for so narrow a band"
            if short
            else "no sound stands above the noise in the band"
        )
        return SoundMap(axes[0], axes[1], axes[2], None, [], reason)
    weights = np.array([subspace.weight for subspace in subspaces])

    def misfits(points: np.ndarray) -> np.ndarray:
        """For each sub-band, the share of each point's wavefront that lies outside the subspace."""
        shares = []
        for subspace in subspaces:
            wave = steer(points, subspace.hz)
            inside = (np.abs(wave @ subspace.vectors.conj()) ** 2).sum(axis=-1)
            shares.append(np.maximum(1 - inside / (np.abs(wave) ** 2).sum(axis=-1), 0) + subspace.floor)
        return np.array(shares)

    def cost(points: np.ndarray) -> np.ndarray:
        # A geometric mean, so that a source need not sound in every sub-band.
        return np.exp(weights @ np.log(misfits(points)) / weights.sum())

    grid = np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1)
    flat = grid.reshape(-1, 3)
    costs = np.concatenate(
        [cost(flat[at : at + _POINTS_AT_ONCE]) for at in range(0, len(flat), _POINTS_AT_ONCE)]
    )
    costs = costs.reshape(grid.shape[:3])
    # Sub-bands may each hold different sources, so their counts add up to a limit.
    counts = [subspace.vectors.shape[1] for subspace in subspaces]
    wanted = min(sources, sum(counts)) if sources else max(counts)
    steps = np.array([axis[1] - axis[0] if len(axis) > 1 else 0 for axis in axes])
    points: list[np.ndarray] = []
    lowest = _local_minima(costs)
    for start in grid[lowest][np.argsort(costs[lowest])][: 8 * wanted]:
        point = _refine(cost, start, steps)
        if all(np.linalg.norm(point - other) >= 2 * steps.max() for other in points):
            points.append(point)
        if len(points) == wanted:
            break
    errors = [_uncertainty(cost, point, steps, len(subspaces[0].vectors) - wanted) for point in points]
    # MUSIC's peaks merge in noise well before the data stop telling two sources apart.
    only = subspaces[0]
    if len(subspaces) == 1 and wanted > 1 and len(points) >= wanted - 1:
        joint = fit_jointly(lambda at: steer(at, only.hz), only.scaled, points[: wanted - 1], steps > 0)
        if joint:
            points = list(joint[0])
            errors = list(joint[1])

    peaks = []
    doubts = []
    for point, uncertainty in zip(points, errors, strict=True):
        if np.any(((point <= flat[0]) | (point >= flat[-1])) & (steps > 0)):
            doubts.append("the best fit is at the edge of the map; widen it")
        elif misfits(point[None]).min() > _MISFIT + 2 * min(subspace.floor for subspace in subspaces):
            doubts.append("no point source fits; check the speed, the depth and the calibration")
        elif not uncertainty < _VAGUE_MM:
            doubts.append(f"the position is uncertain by more than {_VAGUE_MM:g} mm")
        else:
            peaks.append(Peak(*np.round([*point, uncertainty], 2).tolist()))
    if peaks:
        doubts = [f"for a further source, {doubt}" for doubt in doubts]
    if len(points) < (sources or wanted):
        doubts.append(
            f"{sources or wanted} sources were looked for, and only {len(points)} could be told apart"
        )
    level_db = 10 * np.log10(costs.min() / costs)
    return SoundMap(axes[0], axes[1], axes[2], level_db, peaks, next(iter(doubts), None))


def _subspace(bands: Bands, band: int, sources: int | None) -> _Subspace | None:
    rising_values, rising_vectors = np.linalg.eigh(bands.covariance[band])
    values = rising_values[::-1]
    vectors = rising_vectors[:, ::-1]
    size = len(values)
    snapshots = bands.snapshots[band]
    for count in range(min(max(MOST_SOURCES, sources or 0), size - 2, int(snapshots / 2)), 0, -1):
        # The other eigenvalues give the noise, whose own largest would reach the Marchenko-Pastur edge.
        noise = max(values[count:].sum(), 1e-12 * values[0]) / (size - count) / (1 - count / snapshots)
        edge = noise * (1 + np.sqrt((size - count + 1) / snapshots)) ** 2
        if values[count - 1] > max(2 * edge, _DYNAMIC_RANGE * values[0]):
            break
    else:
        return None
    count = min(count, sources or count)
    seen = values[:count]
    scaled = vectors[:, :count] * (seen - noise) * np.sqrt(snapshots / (seen * noise))
    snr = values[count - 1] / noise
    floor = (size - count) / (snapshots * max(snr, 1))
    return _Subspace(
        bands.moment[band] / bands.power[band], vectors[:, :count], np.log1p(values[0] / noise), floor, scaled
    )


def _local_minima(costs: np.ndarray) -> np.ndarray:
    padded = np.pad(costs, 1, constant_values=np.inf)
    lowest = np.ones(costs.shape, bool)
    for corner in itertools.product(range(3), repeat=3):
        neighbours = tuple(slice(at, at + size) for at, size in zip(corner, costs.shape, strict=True))
        lowest &= costs <= padded[neighbours]
    return lowest


def _refine(cost: Callable[[np.ndarray], np.ndarray], point: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The minimum near a grid point, on ever finer grids."""
    offsets = np.unique(np.array(list(itertools.product(range(-3, 4), repeat=3))) * steps, axis=0)
    for zoom in (1, 2, 2, 4, 8, 16, 32):
        near = point + offsets / zoom
        point = near[cost(near).argmin()]
    return point


def _uncertainty(
    cost: Callable[[np.ndarray], np.ndarray], point: np.ndarray, steps: np.ndarray, spare: int
) -> float:
    """The misfit per `spare` dimension outside the subspace, over the peak's least curvature."""
    moves = 0.25 * np.eye(3)[steps > 0]
    corners = [
        cost(np.array([point + a + b, point + a - b, point - a + b, point - a - b]))
        for a in moves
        for b in moves
    ]
    hessian = (np.array(corners) @ [1, -1, -1, 1]).reshape(len(moves), -1) / (4 * 0.25**2)
    curvature = np.linalg.eigvalsh(hessian)[0]
    return float(np.sqrt(cost(point[None])[0] / max(spare, 1) / curvature)) if curvature > 0 else np.inf

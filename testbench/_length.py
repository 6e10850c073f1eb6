"""How long the tests run. The sizes in the testbenches are those of the default length."""

import math
import os

from numpy.random import Generator

#: The size of each length's runs, relative to the default.
_SCALES = {"short": 0.01, "default": 1, "long": 10}

LENGTH = os.environ.get("HEARTWIRE_LENGTH") or "default"
if LENGTH not in _SCALES:
    raise ValueError(f"HEARTWIRE_LENGTH must be short, default or long, not {LENGTH!r}")


def scaled(count: float) -> int:
    """`count`, for the length that was chosen. It is at least 1."""
    return math.ceil(count * _SCALES[LENGTH])


def run_lengths(random: Generator, *, brief: int, resets: int, longest: int) -> list[int]:
    """The lengths of runs that a reset separates, in any unit.

    `resets` of them end at random within `brief`, so that the resets meet the core in many states. The one
    of `longest` reaches what takes time. Another of `brief` follows it, to show that nothing is left over.
    """
    lengths = random.integers(1, brief + 1, scaled(resets)).tolist()
    if LENGTH == "short":
        return [*lengths, scaled(longest)]
    return [*lengths, scaled(longest), brief]


def stream_runs(random: Generator, *, brief: int, resets: int, longest: int) -> list[tuple[int, bool]]:
    """As `run_lengths`, each with whether to cut it off. The longest is not, so a missing result shows."""
    lengths = run_lengths(random, brief=brief, resets=resets, longest=longest)
    return [(length, place != scaled(resets)) for place, length in enumerate(lengths)]

"""The pins, on every clock, of a core that gives one result for each sample after a fixed latency."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ._stimulus import coin, every_size, pauses


class Exchange(NamedTuple):
    inputs: dict[str, np.ndarray]
    outputs: dict[str, np.ndarray]
    #: For each sample, the clock on which it is taken.
    taken: np.ndarray


def exchange(
    random: Generator,
    samples: Mapping[str, np.ndarray],
    results: Mapping[str, np.ndarray],
    *,
    latency: int,
    pause: int,
    first_ready: int = 0,
) -> Exchange:
    """`samples` on `i` and `results` on `o`, with pauses and stalls of up to `pause` clocks.

    A core with a `latency` of 1 takes a sample as its last result is taken. A slower one takes it a clock
    later. `first_ready` is the first clock after reset on which the core can take one.
    """
    count = np.size(next(iter(samples.values())))
    idle = pauses(random, count, pause)
    stalls = pauses(random, count, pause)
    offered = np.zeros(count, int)
    taken = np.zeros(count, int)
    next_offer = 0
    free = first_ready
    for n in range(count):
        offered[n] = next_offer + idle[n]
        taken[n] = max(offered[n], free)
        next_offer = taken[n] + 1
        free = taken[n] + latency + stalls[n] + (latency > 1)
    given = taken + latency + stalls

    cycle = np.arange(given[-1] + 3)
    # On each clock, the next sample to be taken and the next result to be given.
    sample = taken[:-1].searchsorted(cycle)
    result = given[:-1].searchsorted(cycle)
    i_valid = (offered[sample] <= cycle) & (cycle <= taken[sample])
    busy = (taken[result] < cycle) & (cycle <= given[result])
    o_valid = busy & (cycle >= taken[result] + latency)
    o_ready = np.where(o_valid, cycle == given[result], coin(random, count)[result])
    i_ready = ~o_valid | (o_ready == 1) if latency == 1 else ~busy & (cycle >= first_ready)

    inputs = {"i_valid": i_valid, "o_ready": o_ready}
    for name, values in samples.items():
        # Between samples the ports carry other values, which must not matter.
        on_each_clock = np.ravel(values)[sample]
        inputs[name] = np.where(i_valid, on_each_clock, ~on_each_clock)
    outputs = {"i_ready": i_ready, "o_valid": o_valid}
    first_or_last = (cycle == taken[result] + latency) | (cycle == given[result])
    for name, values in results.items():
        outputs[name] = np.ma.masked_array(np.ravel(values)[result], mask=~first_or_last)
    return Exchange(inputs, outputs, taken)


def noise(width: int, *shape: int) -> np.ndarray:
    """Samples of every size, which are the same on every call."""
    return every_size(np.random.default_rng(width), width, *shape)

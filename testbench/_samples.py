"""Driving a core whose streams `i` and `o` carry signed samples."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from cocotb.triggers import FallingEdge

from ._support import check_pin, differ, drive, is_high, settled

#: The chance on each clock that the source is idle, and that the sink is not ready.
TRAFFIC = {"steady": (0.0, 0.0), "idle": (0.6, 0.0), "stalled": (0.2, 0.6)}


class Exchange(NamedTuple):
    results: np.ndarray
    #: Clocks from each sample being taken to its result being taken.
    latencies: np.ndarray


async def exchange(
    dut: Any,
    samples: np.ndarray,
    traffic: str,
    beside: Mapping[str, np.ndarray] | None = None,
    *,
    expected: np.ndarray | None = None,
    latency: int | None = None,
) -> Exchange:
    """Send `samples`, each with its values of the ports in `beside`, and collect as many results.

    A result that is offered must stay as it is until it is taken. It must be the next of `expected` and,
    unless the sink stalls, come `latency` clocks after its sample. Returns at a falling edge.
    """
    idle, stall = TRAFFIC[traffic]
    random = np.random.default_rng(1)
    ports = {"i_data": samples.ravel(), **(beside or {})}
    sent: list[int] = []
    received: list[tuple[int, int]] = []
    offering = False
    held = None
    for cycle in range(max(400, 4 * (latency or 0)) * samples.size):
        if not offering:
            offering = len(sent) < samples.size and random.random() >= idle
            for name, values in ports.items():
                # Between samples the ports carry other values, which must not matter.
                drive(dut, name, values[len(sent) if offering else random.integers(samples.size)])
        ready = random.random() >= stall
        dut.i_valid.value = int(offering)
        dut.o_ready.value = int(ready)
        await settled()
        if offering and is_high(dut, "i_ready"):
            sent.append(cycle)
            offering = False
        if held is not None:
            check_pin(dut, "o_valid", 1)
            check_pin(dut, "o_data", held)
        elif latency is not None and not stall:
            check_pin(dut, "o_valid", len(sent) > len(received) and cycle == sent[len(received)] + latency)
        if is_high(dut, "o_valid"):
            if expected is not None:
                check_pin(dut, "o_data", expected.flat[len(received)])
            result = dut.o_data.value.to_signed()
            held = None if ready else result
            received += [(result, cycle)] * ready
        await FallingEdge(dut.clk)
        if len(received) == samples.size:
            dut.i_valid.value = 0
            results, cycles = np.transpose(received)
            return Exchange(results.reshape(samples.shape), cycles - sent)
    differ("o_valid", "still 0", f"result {len(received) + 1} of {samples.size}")


def noise(width: int, *shape: int) -> np.ndarray:
    """Samples of every size, a tenth of them at the rails."""
    random = np.random.default_rng(width)
    limit = 1 << width - 1
    samples = random.integers(-limit, limit, shape) >> random.integers(width, size=shape)
    return np.where(random.random(shape) < 0.1, random.choice([-limit, limit - 1], shape), samples)

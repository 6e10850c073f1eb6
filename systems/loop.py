"""The block loop that every system shares, with its check of the receiver against the golden model."""

import contextlib
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..model.transport.transport import SerialBytes
from ..sim.serial import UartReader
from .chain import Chain, Step


def play(chain: Chain, blocks: Iterable[np.ndarray]) -> Generator[bytes, None, None]:
    """Run blocks of input through a chain, with none of the decoding that `simulate` adds.

    Args:
        chain: The chain. Differences from the golden models are counted in its `rig`.
        blocks: The input, as `Chain.steps` takes it.

    Yields:
        The bytes that the receiver sends.
    """
    with contextlib.closing(play_timed(chain, blocks)) as pieces:
        for sent, _ in pieces:
            yield sent.data


def play_timed(chain: Chain, blocks: Iterable[np.ndarray]) -> Generator[tuple[SerialBytes, int], None, None]:
    """For each step, the receiver's bytes with their clocks, and the clock on which the step ends.

    The receiver is most of the work, so it has a thread of its own, a step behind the rest.
    """
    rig = chain.rig
    reader = UartReader(1)
    cycle = 0

    def collect(step: Step, running: Future | None) -> tuple[SerialBytes, int]:
        nonlocal cycle
        outputs = running.result() if running else {}
        sent = expected = step.expected(outputs) if callable(step.expected) else step.expected
        if running:
            sent = reader.read(outputs["uart_tx"])
            # The model gives a byte at its start bit, and the reader only after its stop bit.
            rig.check("the receiver's bytes", _stamped(sent), _stamped(expected), ahead=1)
        if rig.vcd:
            chain.watch(step, outputs, cycle)
        cycle += step.cycles
        return sent, cycle

    with contextlib.closing(rig), ThreadPoolExecutor(1) as worker:
        receiver = rig.start(chain.receiver)
        behind = None
        for step in chain.steps(blocks):
            running = worker.submit(receiver.run, step.cycles, **step.inputs) if receiver else None
            if behind:
                yield collect(*behind)
            behind = step, running
        if behind:
            yield collect(*behind)


def _stamped(sent: SerialBytes) -> np.ndarray:
    """Each byte with its clock, as one number."""
    return sent.cycle * 256 + np.frombuffer(sent.data, np.uint8)

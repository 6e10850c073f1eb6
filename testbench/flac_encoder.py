"""`flac_encoder` against its golden model, byte by byte. Parameters: the core's."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.storage.flac import FlacFormat
from ..model.storage.flac_encoder import FlacEncoderModel
from ._handshakes import check_stream
from ._length import LENGTH, scaled
from ._stimulus import samples
from ._storage import BLOCK_KINDS, flac_block
from ._support import parameters, reset, start


async def _check(
    dut: Any, random: Generator, streams: list[np.ndarray], *, ends: bool, **options: Any
) -> None:
    """Encode `streams` one after the other. Each has `i_last` at its end if `ends`."""
    format = FlacFormat(**parameters())
    model = FlacEncoderModel(format)
    frames = [frame for stream in streams for frame in model.run(stream, last=ends)]
    is_last = [(np.arange(stream.size) == stream.size - 1) & ends for stream in streams]
    inputs = {"i_data": np.concatenate([stream.ravel() for stream in streams]), "i_last": np.hstack(is_last)}
    data = np.frombuffer(b"".join(frames), np.uint8)
    outputs = {"o_data": data, "o_last": np.isin(np.arange(len(data)) + 1, np.cumsum(list(map(len, frames))))}
    # Nothing moves while the predictors are compared.
    await check_stream(dut, random, inputs, outputs, within=50 * format.block, **options)


def _blocks(random: Generator, kinds: list[int]) -> np.ndarray:
    format = FlacFormat(**parameters())
    channels = [
        np.concatenate([flac_block(random, format, (kind + channel) % BLOCK_KINDS) for kind in kinds])
        for channel in range(format.channels)
    ]
    return np.column_stack(channels)


@cocotb.test()
async def codes_every_kind_of_block_as_the_model_does(dut: Any) -> None:
    random = np.random.default_rng(0)
    kinds = [0] if LENGTH == "short" else [*range(BLOCK_KINDS), 2, 2, 3, 3, 3, 0] * scaled(1)
    await start(dut, i_valid=0, i_data=0, i_last=0, o_ready=0)
    await _check(dut, random, [_blocks(random, kinds)], ends=False, pause=3, stall=40)


@cocotb.test()
async def ends_streams_of_any_length(dut: Any) -> None:
    format = FlacFormat(**parameters())
    random = np.random.default_rng(1)
    lengths = [1, 17]
    if LENGTH != "short":
        lengths += [format.block + 2, format.block, format.block - 1, *random.integers(1, format.block, 3)]
    streams = [samples(random, length * format.channels, format.width) for length in lengths]
    await start(dut, i_valid=0, i_data=0, i_last=0, o_ready=0)
    await _check(dut, random, streams, ends=True, pause=3, stall=12)


@cocotb.test()
async def starts_afresh_after_a_reset(dut: Any) -> None:
    format = FlacFormat(**parameters())
    random = np.random.default_rng(2)
    await start(dut, i_valid=0, i_data=0, i_last=0, o_ready=0)
    stops = random.integers(1, 300, scaled(8)).tolist()
    for stop in stops:
        stream = samples(random, 5 * format.channels, format.width)
        await _check(dut, random, [stream], ends=True, stall=20, always_stall=True, stop_after=stop)
        await reset(dut, i_valid=0)
    for stop in [] if LENGTH == "short" else [200 * format.block, 100 * format.block, None]:
        await _check(dut, random, [_blocks(random, [1, 0] if stop else [2])], ends=False, stop_after=stop)
        await reset(dut, i_valid=0)

"""The encoder's frames, through decoders that were written elsewhere."""

import numpy as np
import pytest
from amaranth import Signal

from bench._flac_decoders import by_ffmpeg, by_libflac
from heartwire.hdl.storage.flac_encoder import FlacEncoder
from heartwire.model.storage.flac import FlacFormat, coded_number
from heartwire.model.storage.flac_encoder import MOST_CLOCKS, FlacEncoderModel
from heartwire.sim.engine import open_engine
from heartwire.testbench._storage import BLOCK_KINDS, flac_block


def hostile(format):
    random = np.random.default_rng(0)
    top = 1 << format.width - 1
    count = format.block * format.channels
    blocks = [flac_block(random, format, kind % BLOCK_KINDS) for kind in range(2 * BLOCK_KINDS)]
    extremes = [
        np.zeros(count, int),
        random.integers(-top, top, count),
        random.choice([-top, top - 1], count),
    ]
    return np.concatenate([*extremes, *blocks, [top - 1, -top]])


@pytest.mark.parametrize("decoder", [by_libflac, by_ffmpeg])
@pytest.mark.parametrize(
    "format",
    [
        FlacFormat(),
        FlacFormat(width=8, block=256, sample_hz=65_535),
        FlacFormat(width=24, channels=2, block=4096, sample_hz=96_000),
    ],
)
def test_every_sample_comes_back_and_no_frame_grows(format, decoder):
    samples = hostile(format)
    frames = FlacEncoderModel(format).run(samples, last=True)
    file = format.file_header(len(samples) // format.channels) + b"".join(frames)
    assert np.array_equal(decoder(file, format).ravel(), samples)
    assert max(map(len, frames)) <= format.block * format.channels * format.width // 8 + 16


def test_the_gateware_makes_those_frames_within_its_stated_clocks():
    format = FlacFormat(block=256)
    loud = 30_000 * np.sin(0.9 * np.arange(256))
    samples = np.r_[hostile(format)[:-2], loud.astype(int)]
    with open_engine("cxxrtl", FlacEncoder(block=256)) as engine:
        out = engine.run(MOST_CLOCKS * len(samples), i_data=samples)
    assert out["o_data"].tobytes() == b"".join(FlacEncoderModel(format).run(samples))
    slowest = np.diff(out["o_cycle"][out["o_last"] == 1]).max() / format.block
    assert 0.85 * MOST_CLOCKS < slowest <= MOST_CLOCKS
    assert f"at most {MOST_CLOCKS} clocks a sample" in FlacEncoder.__doc__


@pytest.mark.parametrize("number", [128, 2047, 0xAAAA, 0x10_5555])
def test_frame_numbers_of_every_length(number):
    """No run from reset gets this far in the time of a test."""
    core = FlacEncoder(block=256)
    core._frame_number = Signal(21, init=number)
    with open_engine("icarus", core) as engine:
        frame = engine.run(200, i_data=[5], i_last=[1])["o_data"].tobytes()
    assert coded_number(number) == chr(number).encode()
    assert frame == core.format.frame(number, bytes([2, 0, 5]), length=1)

"""The times that the cores' headers promise, measured on the gateware: `./run bench headers [CORE...]`.

A testbench compares a core with its golden model, which says nothing of the header's own numbers. Each check
here quotes its header, so neither can change without the other.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from heartwire.hdl.export import find_core
from heartwire.model.design.fir import FirDesign
from heartwire.model.link.manchester import half_bits
from heartwire.model.storage.flash_logger import FlashLoggerModel, LoggerSettings
from heartwire.model.world.flash import SpiFlash
from heartwire.model.world.heartbeat import synthesize
from heartwire.sim.engine import open_engine

from ._common import publish

#: Each core's name, the words of its header, and a function that says whether they hold.
_PROMISES: list[tuple[str, str, Callable[[], Any]]] = []
_NOISE = np.random.default_rng(0).integers(-20_000, 20_000, 6000)


def _promise(core: str, words: str) -> Callable[[Callable[[], Any]], None]:
    return lambda check: _PROMISES.append((core, words, check))


def _run(
    core: str, clocks: int, settings: dict[str, Any] | None = None, **inputs: Any
) -> dict[str, np.ndarray]:
    with open_engine("cxxrtl", find_core(core)(**settings or {})) as engine:
        return engine.run(clocks, **inputs)


def _rises(pin: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(pin.astype(int)) > 0) + 1


def _falls(pin: np.ndarray) -> np.ndarray:
    return _rises(1 - pin)


def _about(measured: Any, stated: float) -> bool:
    return bool(np.all(np.abs(np.asarray(measured) / stated - 1) < 0.1))


def _words_on_a_line(words: list[int], command: Any = False) -> tuple[np.ndarray, np.ndarray]:
    """The line at 16 clocks per bit, and the clock on which each word ends."""
    line = np.r_[[1] * 10, half_bits(words, command).ravel(), [1] * 40].repeat(8)
    return line, 80 + 320 * np.arange(1, len(words) + 1)


def _ecg() -> np.ndarray:
    return np.rint(9000 * synthesize(12, rate=500).ecg).astype(int)


@_promise("ad7865_controller", "the first result comes six clocks after that, and the rest four clocks apart")
def _() -> Any:
    busy = np.r_[0, 0, [31] * 120, 0]
    cycles = _run("ad7865_controller", 700, busy=busy)["o_cycle"]
    return cycles.tolist() == [len(busy) - 1 + 6 + 4 * n for n in range(20)]


@_promise("flash_logger", "starts 10 ms after reset, and takes 416 clocks for each blank sector")
def _() -> Any:
    model = FlashLoggerModel(LoggerSettings(), SpiFlash(2**21), [])
    pins = next(model.visits()).pins()
    selected = _falls(
        _run("flash_logger", len(pins["flash_miso"]), flash_miso=pins["flash_miso"])["flash_cs_n"]
    )
    return _about(selected[0], 120_000) and set(np.diff(selected[2:-1:2])) == {416}


@_promise("flac_encoder", "takes at most 160 clocks a sample")
def _() -> Any:
    loud = 30_000 * np.sin(0.9 * np.arange(6000))
    out = _run("flac_encoder", 160 * len(loud), i_data=loud.astype(int))
    return 140 < np.diff(out["o_cycle"][out["o_last"] == 1]).max() / 1024 <= 160


@_promise("band_levels", "A frame takes about 7,300 clocks")
def _() -> Any:
    return _about(np.diff(_run("band_levels", 40_000, i_data=_NOISE)["o_cycle"][::18]), 7300)


@_promise("beat_tracker", "A frame takes 7 or 8 clocks")
def _() -> Any:
    frames = _run("beat_tracker", 4000, i_data=_NOISE % 128)["i_ready"][400:]
    return set(np.diff(_rises(frames))) == {7, 8}


@_promise("biquad_cascade", "A result takes 5 clocks for each section, and 5 more")
def _() -> Any:
    sections = {"sections": "0.25 0.5 0.25 1 0 0; 0.25 0.5 0.25 1 0 0"}
    return _run("biquad_cascade", 40, sections, i_data=[1000])["o_cycle"].tolist() == [15]


@_promise("cic_decimator", "24 clocks at the defaults")
def _() -> Any:
    return _run("cic_decimator", 200, i_valid=[1] * 64 + [0])["o_cycle"].tolist() == [63 + 24]


@_promise("clock_recovery", "A bit comes about five ticks after its middle")
def _() -> Any:
    cycles = _run("clock_recovery", 8000, rx=(np.arange(8000) // 16) % 2, tick=1)["o_cycle"]
    return np.all(np.abs((cycles[100:] - 8) % 16 - 5) <= 1)


@_promise("dc_blocker", "A constant input gives exactly 0")
def _() -> Any:
    return not any(
        _run("dc_blocker", 30_000, i_data=[level] * 30_000)["o_data"].any() for level in (-(2**19), 12_345)
    )


@_promise("dc_blocker", "A result comes one clock after its sample")
def _() -> Any:
    return _run("dc_blocker", 5, i_data=[1, 2, 3])["o_cycle"].tolist() == [1, 2, 3]


@_promise("dc_notch", "for 196 clocks after reset")
def _() -> Any:
    return _rises(_run("dc_notch", 300)["i_ready"]).tolist() == [196]


@_promise("dc_notch", "1,431 clocks at the defaults")
def _() -> Any:
    return _run("dc_notch", 2000, i_data=[5])["o_cycle"].tolist() == [196 + 1431]


@_promise("dc_notch", "It lasts about 1.5 s at the defaults")
def _() -> Any:
    return _about(_run("dc_notch", 1_400_000, i_data=_NOISE)["o_starting"].sum() / 500, 1.5)


@_promise("ecg_sensor", "`feedback` follows `comparator` by one clock")
def _() -> Any:
    return _rises(_run("ecg_sensor", 20, comparator=[0] * 10 + [1])["feedback"]).tolist() == [11]


@_promise("event_sender", "at most 20 x (`preamble` + 3) + 2 bit times")
def _() -> Any:
    radio_on = _run("event_sender", 400, {"preamble": 2}, i_time=[5])["radio_on"]
    return _rises(radio_on).tolist() == [1] and 2 * 100 <= radio_on.sum() <= 2 * 102


@_promise("fir_decimator", "`input_width` x `taps` / 2 + 4 with `serial`")
def _() -> Any:
    taps = len(FirDesign().coefficients)
    return _run("fir_decimator", 4000, i_data=[1] * 8)["o_cycle"].tolist() == [7 + 14 * taps // 2 + 4]


@_promise("heart_network", "A frame takes about 16,600 clocks")
def _() -> Any:
    return _about(np.diff(_run("heart_network", 70_000, i_data=_NOISE % 64)["o_cycle"][::4]), 16_600)


@_promise("i2s_front_end", "No sample comes for this long after reset")
def _() -> Any:
    return 0.25 <= _run("i2s_front_end", 3_100_000)["o_cycle"][0] / 12e6 < 0.252


@_promise("i2s_interface", "12 MHz gives 46,875 words a second from each microphone")
def _() -> Any:
    cycles = _run("i2s_interface", 1_300_000)["o_cycle"]
    return cycles[0] >= 0.1 * 12e6 and set(12e6 / np.diff(cycles[::2])) == {46_875}


@_promise("line_receiver", "`o_valid` comes four or five ticks after the word's end")
def _() -> Any:
    line, ends = _words_on_a_line([1, 0xFFFF, 0x1234, 7])
    cycles = _run("line_receiver", len(line), {"clock_hz": 16, "bit_rate": 1}, rx=line)["o_cycle"]
    return set(cycles - ends) <= {4, 5}


@_promise("live_denoiser", "Sixteen pairs take about 34,000 clocks")
def _() -> Any:
    return _about(np.diff(_run("live_denoiser", 150_000, i_data=_NOISE)["o_cycle"][::16]), 34_000)


@_promise("lung_front_end", "They are 0 for 512 periods of `filter_hz`")
def _() -> Any:
    out = _run("lung_front_end", 1_000_000, pdm_data=np.random.default_rng(0).integers(2, size=1_000_000))
    return out["o_cycle"][0] >= 0.05 * 12e6 and 512 <= np.flatnonzero(out["o_chest"])[0] < 520


@_promise("manchester_decoder", "`o_valid` comes three or four clocks after the word's end")
def _() -> Any:
    line, ends = _words_on_a_line([1, 0xFFFF, 0x1234, 7])
    return set(_run("manchester_decoder", len(line), rx=line)["o_cycle"] - ends) <= {3, 4}


@_promise("manchester_decoder", "`o_valid` comes four clocks after the middle of the word's last half-bit")
def _() -> Any:
    line, ends = _words_on_a_line([1, 0xFFFF, 0x1234, 7])
    middles = ends - 4
    return np.array_equal(
        _run("manchester_decoder", len(line), {"small": True}, rx=line)["o_cycle"], middles + 4
    )


@_promise("manchester_encoder", "A word starts two clocks after it is taken")
def _() -> Any:
    out = _run("manchester_encoder", 50, i_data=[0])
    return _falls(out["tx"])[0] == _rises(out["i_ready"])[0] + 2


@_promise("packet_transport", "a record's first start bit comes five clocks after `i_valid`")
def _() -> Any:
    return _falls(_run("packet_transport", 30, i_valid=[0] * 10 + [1, 0])["uart_tx"])[0] == 15


@_promise("packet_transport", "at least five times a second, even if it is empty")
def _() -> Any:
    longest_s = []
    for settings, tick in ({"period": 1}, 0), ({"tick_hz": 12e6}, 1):
        starts = _falls(_run("packet_transport", 8_000_000, settings, tick=tick)["uart_tx"])
        longest_s.append(np.diff(np.r_[starts, 8_000_000]).max() / 12e6)
    return max(longest_s) <= 0.2


@_promise("pcg_forerunner", "A sample's word starts one clock into count 1 of the next frame")
def _() -> Any:
    return _falls(_run("pcg_forerunner", 100)["tx"][1:])[0] + 1 == 80 + 4 + 1


@_promise("pcg_receiver", "A word's first byte starts within a bit time of the end of its parity bit")
def _() -> Any:
    line, ends = _words_on_a_line([0xA123])
    out = _run("pcg_receiver", len(line), {"clock_hz": 1_344_000, "baud": 1_344_000}, rx=line)
    return 0 < _falls(out["uart_tx"])[0] - ends[0] <= 16


@_promise("pcg_sensor", "It is low in counts 3 to 20")
def _() -> Any:
    return np.flatnonzero(_run("pcg_sensor", 84)["adc_cs_n"] == 0).tolist() == list(range(12, 84))


@_promise("pdm_array", "all sixteen results leave within the next sample period")
def _() -> Any:
    cycles = _run("pdm_array", 20_000, {"startup_s": 0})["o_cycle"][: 16 * 20].reshape(-1, 16)
    return set(np.diff(cycles[:, 0])) == {720} and np.ptp(cycles, axis=1).max() < 720


@_promise("pdm_interface", "`o_valid` comes as `pdm_clk` falls")
def _() -> Any:
    out = _run("pdm_interface", 100, {"startup_s": 0})
    return np.array_equal(out["o_cycle"], _falls(out["pdm_clk"]))


@_promise("qrs_detector", "A sample takes about 150 clocks and at most 700")
def _() -> Any:
    clocks = np.diff(_run("qrs_detector", 1_800_000, i_data=np.r_[_ecg(), _NOISE])["tap_cycle"][::5])[2:]
    return _about(clocks[:6000].mean(), 150) and clocks.max() <= 700


@_promise("qrs_detector", "An R comes about 0.3 s after its peak")
def _() -> Any:
    out = _run("qrs_detector", 800_000, i_data=_ecg())
    delays = np.searchsorted(out["tap_cycle"][::5], out["o_cycle"]) - out["o_time"]
    return _about(np.median(delays[out["o_t_wave"] == 0]) / 500, 0.3)


@_promise("qrs_receiver", "A record starts within a bit time of the end of its last word")
def _() -> Any:
    line, ends = _words_on_a_line([1, 2, 3], [True, False, False])
    out = _run("qrs_receiver", len(line), {"clock_hz": 1_280_000, "baud": 1_280_000}, rx=line)
    return 0 < _falls(out["uart_tx"])[0] - ends[-1] <= 16


@_promise("rfm69_controller", "The registers are read back about every 27 ms")
def _() -> Any:
    return _about(_rises(_run("rfm69_controller", 400_000)["missing"])[0] / 12e6, 0.027)


@_promise("rfm69_controller", "Blinks about five times a second")
def _() -> Any:
    return _about(12e6 / np.diff(_rises(_run("rfm69_controller", 5_000_000)["led"]))[0], 5)


@_promise("scale_detector", "A coefficient comes out two clocks after `i_valid` rises")
def _() -> Any:
    return _run("scale_detector", 10, i_data=[9])["o_cycle"].tolist() == [2]


@_promise("step_gain", "A result comes one clock after its sample")
def _() -> Any:
    return _run("step_gain", 5, i_data=[1, 2, 3])["o_cycle"].tolist() == [1, 2, 3]


@_promise("two_phase_clock", "`phi1` first rises once the gap and two more clocks have passed")
def _() -> Any:
    return _rises(_run("two_phase_clock", 20)["phi1"])[0] == 3 + 2


@_promise("wavelet_bank", "A sample takes 48 clocks")
def _() -> Any:
    return set(np.diff(_run("wavelet_bank", 500, i_data=_NOISE)["o_cycle"][::5])) == {48}


@_promise("word_unpacker", "The bits take the 16 clocks after `i_valid`")
def _() -> Any:
    return _run("word_unpacker", 40, i_valid=[0, 0, 1, 0])["o_cycle"].tolist() == list(range(3, 19))


def main() -> None:
    chosen = [promise for promise in _PROMISES if promise[0] in sys.argv[1:] or not sys.argv[1:]]
    broken = []
    for core, words, check in chosen:
        print(f"{core}: {words}", file=sys.stderr)
        if words not in " ".join((inspect.getdoc(find_core(core)) or "").split()):
            broken.append(f"{core}'s header no longer says: {words}")
        elif not check():
            broken.append(f"{core} breaks its promise: {words}")
    if broken:
        sys.exit("\n".join(broken))
    if not sys.argv[1:]:
        count = len({core for core, _, _ in chosen})
        publish("validation/verification.md", "headers", f"All {len(chosen)} promises of {count} cores hold.")

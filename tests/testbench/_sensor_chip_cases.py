"""cocotb tests of the LTC1288, LTC1285 and HI-15530 models, on a module that has nothing but pins."""

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge, Timer

from heartwire.model.converters.pcg_sensor import PcgSensorModel
from heartwire.model.link.manchester import half_bits
from heartwire.support.errors import InputError, ParameterError
from heartwire.testbench.chips.hi15530 import Hi15530Decoder, Hi15530Encoder
from heartwire.testbench.chips.ltc1285 import Ltc1285
from heartwire.testbench.chips.ltc1288 import Ltc1288

TWO_STATE = "verilator" in cocotb.SIM_NAME.lower()


def ns(duration):
    return Timer(duration, "ns")


def symbols(chip):
    return {line.split(":")[0] for line in chip.violations}


async def converter(dut, kind=Ltc1288, **options):
    dut.cs_n.value = 1
    dut.clk.value = 0
    dut.din.value = 0
    din = {"din": dut.din} if kind is Ltc1288 else {}
    chip = kind(cs_n=dut.cs_n, clk=dut.clk, dout=dut.dout, **din, **options)
    await ns(5_000)
    return chip


async def transfer(
    dut, command="1101", clocks=18, low=6_000, high=6_000, lead=6_000, setup=1_000, rest=6_000
):
    """D_OUT at each rising edge, as text. D_IN changes `setup` before it."""
    read = ""
    dut.cs_n.value = 0
    for index, bit in enumerate(command.ljust(clocks, "0")):
        await ns((low if index else lead) - setup)
        dut.din.value = bit
        await ns(setup)
        dut.clk.value = 1
        read += str(dut.dout.value)
        await ns(high)
        dut.clk.value = 0
    dut.cs_n.value = 1
    await ns(rest)
    return read


def floating(count):
    return ("1" if TWO_STATE else "Z") * count


@cocotb.test()
async def ltc1288_channels_and_bit_orders(dut):
    adc = await converter(dut, ch0=0xA51, ch1=0x123)
    for command, code in [("1101", 0xA51), ("1111", 0x123), ("1001", 0xA51 - 0x123), ("1011", 0)]:
        assert await transfer(dut, command, 20) == f"{floating(4)}0{code:012b}000"
    assert await transfer(dut, "001111", 20) == f"{floating(6)}0{0x123:012b}0"
    assert await transfer(dut, "1100", 30) == f"{floating(4)}0" + "101001010001" + "00010100101" + "00"
    assert [conversion.channel for conversion in adc.conversions] == [0, 1, 0, 1, 1, 0]


@cocotb.test()
async def ltc1285_repeats_its_bits(dut):
    await converter(dut, Ltc1285, source=[0xA51, 1e6, -3])
    assert await transfer(dut, "", 28) == f"{floating(2)}0" + "101001010001" + "00010100101" + "00"
    assert (await transfer(dut, "", 15))[3:] == "1" * 12
    assert (await transfer(dut, "", 15))[3:] == "0" * 12


@cocotb.test()
async def the_input_is_held_as_the_msbf_clock_falls(dut):
    began_s = cocotb.simtime.get_sim_time("sec")
    adc = await converter(dut, ch0=lambda time_s: (time_s - began_s) * 1e6 + 0.5)
    await transfer(dut)
    assert adc.conversions[0].code == 5 + 4 * 12


@cocotb.test()
async def d_out_is_late(dut):
    await converter(dut, ch0=0x800)
    cocotb.start_soon(transfer(dut))
    seen = ""
    elapsed = 0
    # Around the end of ten (null bit), of tdDO (B11) and of tdis.
    for time in (47_999, 48_499, 48_502, 61_499, 61_502, 216_659, 216_662):
        await ns(time - elapsed)
        seen = seen + str(dut.dout.value)
        elapsed = time
    assert seen == ("1100101" if TWO_STATE else "ZX0X1XZ")


# For each check: a transfer that just meets it, and one that just fails it.
LIMITS = {
    "tWHCLK": ({"high": 3_500}, {"high": 3_499}),
    "tWLCLK": ({"low": 3_500}, {"low": 3_499}),
    "tCLK": ({"low": 4_333, "high": 4_000}, {"low": 4_332, "high": 4_000}),
    "tCLKmax": ({"low": 994_000}, {"low": 994_001}),
    "tsuCS": ({"lead": 2_000}, {"lead": 1_999}),
    "tWHCS": ({"rest": 2_000}, {"rest": 1_999}),
    "tWLCS": ({"clocks": 11, "lead": 13_500}, {"clocks": 11, "lead": 13_499}),
    "tsuDI": ({"setup": 600}, {"setup": 599}),
}


@cocotb.test()
@cocotb.parametrize(symbol=list(LIMITS))
async def ltc1288_checks(dut, symbol):
    adc = await converter(dut, strict=False)
    for settings, broken in zip(LIMITS[symbol], (set(), {symbol}), strict=True):
        await transfer(dut, **settings)
        await transfer(dut, **settings)
        assert symbols(adc) == broken


@cocotb.test()
async def ltc1288_checks_the_hold_time(dut):
    adc = await converter(dut, strict=False)
    for hold, broken in ((450, set()), (449, {"thDI"})):
        running = cocotb.start_soon(transfer(dut))
        await RisingEdge(dut.clk)
        await ns(hold)
        dut.din.value = 0
        await running
        assert symbols(adc) == broken


@cocotb.test()
async def ltc1285_checks_its_own_cycle_time(dut):
    adc = await converter(dut, Ltc1285, strict=False, timing={"tWHCS": 0})
    for lead, rest, broken in ((9_000, 2_000, set()), (9_000, 1_999, {"tCYC"}), (8_999, 9_000, {"tWLCS"})):
        for wait in (rest, 9_000):
            await transfer(dut, "", 10, lead=lead, rest=wait)
        assert symbols(adc) == broken
        adc.violations.clear()


@cocotb.test(skip=TWO_STATE)
async def undefined_inputs_are_violations(dut):
    adc = await converter(dut, strict=False)
    await transfer(dut, "11Z1")
    assert symbols(adc) == {"DIN"}
    dut.cs_n.value = 0
    dut.clk.value = "X"
    await ns(10)
    dut.cs_n.value = "X"
    await ns(10)
    assert symbols(adc) == {"DIN", "CLK", "CS"}


@cocotb.test(expect_fail=True)
async def a_violation_fails_the_test(dut):
    await converter(dut)
    await transfer(dut, high=3_000)


@cocotb.test(expect_error=InputError)
async def running_out_of_values_is_an_error(dut):
    await converter(dut, ch0=[])
    await transfer(dut)


@cocotb.test()
async def an_unknown_symbol_is_refused(dut):
    with pytest.raises(ParameterError, match="tFOO"):
        await converter(dut, timing={"tFOO": 1})


async def encoder(dut, period=500, **options):
    dut.din.value = dut.enable.value = dut.select.value = dut.reset.value = 0
    dut.cs_n.value = 1
    pins = {"serial_data_in": dut.din, "encoder_enable": dut.enable, "sync_select": dut.select}
    pins |= {"master_reset": dut.reset, "output_inhibit_n": dut.cs_n, "shift_clk": dut.shift}
    pins |= {"send_data": dut.take, "bipolar_zero_out": dut.line, "bipolar_one_out": dut.dout}
    Clock(dut.clk, period, "ns").start(start_high=False)
    await ns(1)
    return Hi15530Encoder(send_clk=dut.clk, **pins, **options)


async def feed(dut, word):
    await RisingEdge(dut.take)
    for bit in f"{word:016b}":
        dut.din.value = bit
        await ns(1_000)


@cocotb.test()
async def the_encoder_sends_both_syncs_back_to_back(dut):
    chip = await encoder(dut)
    seen = []

    async def watch():
        while True:
            await RisingEdge(dut.clk)
            seen.append((int(dut.line.value), int(dut.dout.value)))

    await ns(3_000)
    cocotb.start_soon(watch())
    dut.enable.value = 1
    await feed(dut, 0xC3A5)
    dut.select.value = 1
    await feed(dut, 0x0001)
    dut.enable.value = 0
    await ns(4_000)
    wanted = half_bits([0xC3A5, 0x0001], [0, 1]).ravel().tolist()
    assert chip.half_bits == wanted
    assert [pair for pair in seen if pair != (1, 1)] == [(level, 1 - level) for level in wanted]
    assert seen[0] == seen[-1] == (1, 1)


@cocotb.test()
async def inhibit_and_a_short_master_reset_silence_the_encoder(dut):
    chip = await encoder(dut)
    dut.enable.value = 1
    await RisingEdge(dut.take)
    dut.cs_n.value = dut.enable.value = 0
    await ns(130)
    assert (dut.line.value, dut.dout.value, dut.take.value) == (1, 1, 1)
    dut.reset.value = 1
    await ns(150)
    dut.reset.value = 0
    await ns(5_000)
    assert dut.take.value == 0 and chip.half_bits == [0, 0, 0, 1, 1, 1]


@cocotb.test()
@cocotb.parametrize(
    (
        ("after", "broken"),
        [(300, set()), (301, {"tsu"}), (575, set()), (574, {"th"})],
    )
)
async def the_encoder_checks_set_up_and_hold(dut, after, broken):
    chip = await encoder(dut, strict=False)
    dut.enable.value = 1
    await RisingEdge(dut.take)
    await ns(after)
    dut.din.value = 1
    await ns(2_000)
    assert symbols(chip) == broken


@cocotb.test()
async def the_encoder_checks_its_clock_and_reset(dut):
    chip = await encoder(dut, period=398, strict=False)
    for level in (0, 1, 0, 0, 0, 0):
        dut.reset.value = level
        await ns(149)
    assert symbols(chip) == {"tSEND", "tMR"}


async def decoder(dut, period=84, **options):
    dut.line.value = 1
    dut.reset.value = 0
    Clock(dut.clk, period, "ns", impl="gpi").start(start_high=False)
    pins = {"shift_clk": dut.shift, "take_data": dut.take, "serial_data_out": dut.dout}
    pins |= {"command_sync": dut.select, "valid_word": dut.enable, "decoder_reset": dut.reset}
    chip = Hi15530Decoder(decoder_clk=dut.clk, unipolar_data_in=dut.line, **pins, **options)
    await ns(1_000)
    return chip


async def send(dut, levels, duration=500):
    for level in [*np.ravel(levels), 1, 1, 1, 1]:
        dut.line.value = int(level)
        await ns(duration)


@cocotb.test()
async def the_decoder_shifts_words_out_and_flags_errors(dut):
    chip = await decoder(dut)
    shifted = []

    async def watch():
        while True:
            await RisingEdge(dut.shift)
            if dut.take.value:
                shifted.append(str(dut.dout.value))

    cocotb.start_soon(watch())
    await send(dut, half_bits([0xC3A5, 0x0001], [0, 1]))
    assert "".join(shifted) == f"{0xC3A50001:032b}"
    assert (dut.select.value, dut.enable.value, dut.take.value) == (1, 1, 0)
    for spoilt in ([38, 39], [21]):  # the parity bit; a bit with no transition
        levels = half_bits(0x1234)[0]
        levels[spoilt] ^= 1
        await send(dut, levels)
        assert (dut.select.value, dut.enable.value) == (0, 0)
    dut.reset.value = 1
    await send(dut, half_bits(0x5555))
    assert chip.words == [(0xC3A5, False, True), (1, True, True), *2 * [(0x1234, False, False)]]


@cocotb.test()
async def the_decoder_is_not_misled_by_count_0(dut):
    chip = await decoder(dut)
    await send(dut, PcgSensorModel(clocks_per_bit=2).line([1, 0x556, 0, 0])[:-36])
    assert chip.words == [(word, False, True) for word in (0xF001, 0xA556, 0xF000)]


@cocotb.test()
@cocotb.parametrize(
    (("period", "pulse", "broken"), [(68, 78, set()), (68, 77, {"tPULSE"}), (66, 500, {"tDC"})])
)
async def the_decoder_checks_its_clock_and_pulses(dut, period, pulse, broken):
    chip = await decoder(dut, period, strict=False)
    await send(dut, [0], pulse)
    assert symbols(chip) == broken

"""cocotb tests of the microphones', radios', MCP3202's and AD8232's models, on a module of bare pins."""

import cocotb
from cocotb.triggers import Timer

from heartwire.testbench.chips.ad8232 import Ad8232
from heartwire.testbench.chips.i2s_microphones import Ics43434, Inmp441, Sph0645
from heartwire.testbench.chips.mcp3202 import Mcp3202
from heartwire.testbench.chips.radios import Burst, Rfm69, Tx2

WORD = 0xA5C340 - 2**24


def ns(duration):
    return Timer(duration, "ns")


def symbols(chip):
    return {line.split(":")[0] for line in chip.violations}


async def listen(dut, part, *, high=166, low=166, bits=32, ws_late=0, read_late=0, wake=0):
    """The left word of the third frame, read `read_late` after SCK rises, and the violations."""
    dut.clk.value = dut.select.value = 0
    await ns(1)
    chip = part(
        sck=dut.clk, ws=dut.select, sd=dut.dout, left=[WORD] * 3, timing={"tWAKE": wake}, strict=False
    )
    read = ""
    for period in range(5 * bits):
        if ws_late:
            await ns(ws_late)
        dut.select.value = period // bits % 2
        await ns(low - ws_late)
        dut.clk.value = 1
        if read_late:
            await ns(read_late)
        read += str(dut.dout.value)
        await ns(high - read_late)
        dut.clk.value = 0
    return int(read[4 * bits + 1 :][:24], 2), symbols(chip)


@cocotb.test()
@cocotb.parametrize(part=[Inmp441, Ics43434, Sph0645], read_late=[0, 83])
async def a_late_read_loses_only_the_sph0645s_sign_bit(dut, part, read_late):
    doubled = part is Sph0645 and read_late
    assert await listen(dut, part, read_late=read_late) == ((WORD << bool(doubled)) % 2**24, set())


@cocotb.test()
@cocotb.parametrize(
    case=[
        (Inmp441, {"high": 150, "low": 150}, "tSCP"),
        (Inmp441, {"high": 40, "low": 300}, "tSCH"),
        (Inmp441, {"bits": 31}, "WS"),
        (Inmp441, {"bits": 33}, "WS"),
        (Ics43434, {"high": 390, "low": 390}, "tSCPmax"),
        (Sph0645, {"ws_late": 100}, "tWSS"),
        (Sph0645, {"high": 250, "low": 250}, "tSCPmax"),
    ]
)
async def each_i2s_violation_is_named(dut, case):
    part, fault, symbol = case
    assert (await listen(dut, part, **fault))[1] == {symbol}


@cocotb.test()
async def a_microphone_is_silent_until_it_wakes(dut):
    assert await listen(dut, Inmp441, wake=1e6) == (0, set())


async def module(dut, wait=10_000_000, **pins):
    dut.cs_n.value = 1
    dut.clk.value = 0
    dut.din.value = 0
    dut.reset.value = 0
    dut.line.value = 0
    chip = Rfm69(
        nss=dut.cs_n, sck=dut.clk, mosi=dut.din, miso=dut.dout, reset=dut.reset, strict=False, **pins
    )
    await ns(wait)
    return chip


async def spi(dut, *words, half=200, bits=16):
    """Gives the last word's answer."""
    for word in words:
        dut.cs_n.value = 0
        answer = 0
        for bit in f"{word:016b}"[:bits]:
            dut.din.value = bit
            await ns(half)
            answer = answer << 1 | int(dut.dout.value)
            dut.clk.value = 1
            await ns(half)
            dut.clk.value = 0
        await ns(200)
        dut.cs_n.value = 1
        await ns(200)
    return answer & 0xFF


async def pulse(pin, duration):
    for level in (1, 0):
        pin.value = level
        await ns(duration)


@cocotb.test()
async def an_rfm69_sends_once_it_has_woken(dut):
    chip = await module(dut, dio2_in=dut.line)
    assert await spi(dut, 0x1000) == 0x24 and await spi(dut, 0x8260, 0x9152, 0x1100) == 0x52
    await spi(dut, 0x8100, 0x810C)
    await pulse(dut.line, 350_000)
    assert not chip.bursts
    await pulse(dut.line, 20_000)
    assert [level for _, level in chip.bursts[0].changes] == [1, 0] and not chip.violations
    await pulse(dut.line, 3_000)
    assert symbols(chip) == {"tPULSE"}


@cocotb.test()
@cocotb.parametrize(symbol=["tPOR", "tRESET", "tREADY", "tCH", "NSS", "DIO2", "RegPaLevel", "RegDataModul"])
async def each_rfm69_violation_is_named(dut, symbol):
    chip = await module(dut, 1_000 if symbol == "tPOR" else 10_000_000, dio2_in=dut.line)
    await {
        "tPOR": lambda: spi(dut, 0x1000),
        "tRESET": lambda: pulse(dut.reset, 50_000),
        "tREADY": lambda: pulse(dut.reset, 200_000),
        "tCH": lambda: spi(dut, 0x1000, half=40),
        "NSS": lambda: spi(dut, 0x1000, bits=15),
        "DIO2": lambda: pulse(dut.line, 5_000),
        "RegPaLevel": lambda: spi(dut, 0x8260, 0x810C),
        "RegDataModul": lambda: spi(dut, 0x9152, 0x810C),
    }[symbol]()
    if symbol == "tREADY":
        assert not chip.violations
        await spi(dut, 0x1000)
    assert symbol in symbols(chip)


@cocotb.test()
@cocotb.parametrize(carrier_hz=[915e6, 915.2e6])
async def an_rfm69_hears_only_what_its_filter_holds(dut, carrier_hz):
    chip = await module(dut, dio2_out=dut.line)
    await spi(dut, 0x8260, 0x9941, 0x8110)
    await ns(300_000)
    cocotb.start_soon(chip.hear([Burst(carrier_hz, 120e3, [(0, 1), (9_000, None)])], quiet_ns=0))
    await ns(4_000)
    assert dut.line.value == (carrier_hz == 915e6)


@cocotb.test()
@cocotb.parametrize(
    case=[
        # RegLna, the modulation index, the input in dBm, and the violations
        (0x89, 1.5, -7, {"RegLna"}),
        (0x89, 1.5, -36, {"RegLna"}),
        (0x89, 1.5, -38, set()),
        (0x89, 2, -7, set()),
        (0x8C, 1.5, -15, set()),
        (0x88, 1.5, -7, set()),
        (0x89, 2, 3, {"ANT"}),
    ]
)
async def an_rfm69_with_a_fixed_gain_needs_an_index_of_2_when_overloaded(dut, case):
    lna, index, input_dbm, violations = case
    chip = await module(dut, dio2_out=dut.line)
    await spi(dut, 0x8260, 0x9800 | lna, 0x9941, 0x8110)
    changes = [(0, 0), (1_000, 1), (11_000, 0), (31_000, 1), (41_000, 0), (43_000, None)]
    await chip.hear([Burst(915e6, index * 100e3 / 2, changes)], quiet_ns=0, input_dbm=input_dbm)
    assert symbols(chip) == violations


@cocotb.test()
@cocotb.parametrize(input_dbm=[-89, -91])
async def an_rfm69_hears_only_what_reaches_its_threshold(dut, input_dbm):
    chip = await module(dut, dio2_out=dut.line)
    await spi(dut, 0x8260, 0x9941, 0xA900 | 2 * 90, 0x8110)
    await ns(300_000)
    cocotb.start_soon(
        chip.hear([Burst(915e6, 120e3, [(0, 1), (9_000, None)])], quiet_ns=0, input_dbm=input_dbm)
    )
    await ns(4_000)
    assert dut.line.value == (input_dbm > -90)


@cocotb.test()
@cocotb.parametrize(duration=[6_250, 5_950])
async def a_tx2_refuses_the_pulses_of_a_21_count_frame(dut, duration):
    dut.line.value = 0
    chip = Tx2(txd=dut.line, strict=False)
    await ns(200_000)
    await pulse(dut.line, duration)
    assert symbols(chip) == ({"tPULSE"} if duration < 6_250 else set())


@cocotb.test()
@cocotb.parametrize(half=[600, 500])
async def an_mcp3202_reads_an_ad8232(dut, half):
    dut.cs_n.value = 1
    dut.clk.value = 0
    amplifier = Ad8232(lo_plus=dut.take, lo_minus=dut.shift, ecg_mv=lambda time_s: 0.75, strict=False)
    chip = Mcp3202(cs_n=dut.cs_n, clk=dut.clk, din=dut.din, dout=dut.line, ch0=amplifier.output, strict=False)
    dut.dout.value = 0
    for ra in (False, True):
        amplifier.detach(ra=ra)
        await ns(6_000_000)
        await spi(dut, 0xD000, half=half)
    assert [conversion.code for conversion in chip.conversions] == [3072, 4095]
    assert (dut.take.value, dut.shift.value) == (0, 1)
    assert (symbols(chip), symbols(amplifier)) == ({"tCLK"} if half < 556 else set(), {"tSAMPLE"})

"""`radio=`: what each radio can carry, the RFM69's registers, and the wiring that `build` shows."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from heartwire.boards.board import find_board
from heartwire.boards.picture import wiring_picture
from heartwire.boards.radio import Radio, fit_radio
from heartwire.hdl.systems import DESIGNS, find_design
from heartwire.hdl.systems.design import Clocking
from heartwire.host.capture import CaptureDecoder
from heartwire.model.link.rfm69_controller import Rfm69Settings
from heartwire.sim.engine import open_engine
from heartwire.sim.serial import UartReader
from heartwire.support.errors import ParameterError


def test_the_registers_are_those_that_the_data_sheets_formulas_give():
    table = Rfm69Settings(symbol_hz=160_000).registers
    assert bytes(table[address] for address in range(2, 10)).hex(" ") == "60 00 c8 0a 3e e4 c0 00"
    assert (table[0x11], table[0x19], table[0x6F]) == (0x52, 0x50, 0x30)
    assert table[0x29] / 2 == pytest.approx(101, abs=0.5)
    table = Rfm69Settings(band_mhz=433.92, power_dbm=13, synchronizer=True).registers
    assert bytes(table[address] for address in (2, 3, 4, 7, 8, 9, 0x11)).hex(" ") == "40 00 be 6c 7a e1 5f"


@pytest.mark.parametrize(
    "name", [name for name in DESIGNS if name.endswith(("_sensor", "_receiver", "_detector"))]
)
def test_every_sensor_and_receiver_takes_an_rfm69_and_its_picture_shows_each_wire(plan, name):
    made = plan(name, "radio=rfm69")
    signals = {wire.signal for wire in made.wires}
    assert {"rfm_nss", "rfm_miso", "led"} < signals and "radio_on" not in signals
    texts = " ".join(ElementTree.fromstring(wiring_picture(made)).itertext())
    assert all(f"{w.signal}: {w.place}" in texts for w in made.wires if w.place != "on the board")
    assert "RFM69HCW" in texts


@pytest.mark.parametrize("symbol_hz", [1200, 9600, 42_000, 160_000, 168_000, 201_600, 299_000, 300_000])
def test_the_modulation_index_is_2_or_more_within_the_chips_limits(symbol_hz):
    table = Rfm69Settings(symbol_hz=symbol_hz, band_mhz=1020).registers
    deviation_hz = (table[5] << 8 | table[6]) * 32e6 / 2**19
    bit_rate = 32e6 / (table[3] << 8 | table[4])
    assert 2 <= 2 * deviation_hz / max(symbol_hz, bit_rate) < 10.1
    assert deviation_hz + bit_rate / 2 <= 500e3


def test_the_index_holds_when_the_oscillator_is_fast(plan):
    table = plan("pcg_sensor", "radio=rfm69", oscillator=True).radio["rfm69_registers"]
    assert (int(table["0x05"], 16) << 8 | int(table["0x06"], 16)) * 32e6 / 2**19 >= 1.2 * 168_000


@pytest.mark.parametrize(
    ("settings", "band_mhz", "power_dbm"),
    [
        ("", 915, 0),
        ("region=us", 915, -2),
        ("region=eu", 868.3, 0),
        ("region=eu band_mhz=434 power_dbm=5", 434, 5),
    ],
)
def test_a_region_gives_both_ends_their_carrier(plan, settings, band_mhz, power_dbm):
    for design in ("qrs_sensor", "qrs_receiver"):
        radio = plan(design, f"radio=rfm69 {settings}").radio
        assert (radio["band_mhz"], radio["power_dbm"]) == (band_mhz, power_dbm)


@pytest.mark.parametrize(
    ("design", "settings", "warning"),
    [
        ("pcg_sensor", "region=us", None),
        ("pcg_sensor", "region=au", None),
        ("qrs_detector", "region=eu", None),
        ("pcg_receiver", "region=eu", None),
        ("pcg_sensor", "", "US.*power is 1 mW.*0.75.*set power_dbm=-2"),
        ("pcg_sensor", "region=eu", "duty cycle is 100 %.*allows 1 %.*No carrier"),
        ("pcg_sensor", "region=eu band_mhz=434", "duty cycle is 100 %.*allows 10 %"),
        ("pcg_sensor", "sample_hz=500 band_mhz=869.85", "Europe: it carries sound"),
        ("ad8232_sensor", "region=eu", "duty cycle.*set band_mhz=869.85 at both ends"),
        ("qrs_detector", "band_mhz=868", "Europe: its width of 480 kHz crosses the edge.*band_mhz=868.3"),
        ("qrs_detector", "region=eu bit_rate=40000", "duty cycle is 1.67 %"),
        ("qrs_detector", "region=eu band_mhz=915", "915 MHz is in none of its bands"),
        ("qrs_detector", "region=au power_dbm=13", "20 mW.*set power_dbm=4"),
    ],
)
def test_a_breach_of_the_regions_rules_is_named_and_its_cure_works(plan, design, settings, warning):
    def warnings(settings):
        return [note for note in plan(design, f"radio=rfm69 {settings}").notes if "usual rules" in note]

    found = warnings(settings)
    assert len(found) == bool(warning)
    if warning:
        assert re.search(warning, found[0])
        if cures := re.findall(r"\w+=-?\d+(?:\.\d+)?", found[0]):
            assert not warnings(" ".join([settings, *cures]))


def test_a_tx2_and_an_unknown_band_and_a_strong_sender_get_their_notes(plan):
    assert "Europe: its duty cycle" in " ".join(plan("pcg_sensor", "radio=tx2 frame=20").notes)
    assert "no licence-free band" in " ".join(plan("pcg_sensor", "radio=rfm69 band_mhz=315").notes)
    assert "20 cm apart" in " ".join(plan("pcg_sensor", "radio=rfm69 power_dbm=13").notes)
    assert "apart" not in " ".join(plan("pcg_sensor", "radio=rfm69 band_mhz=433.92").notes)


def test_a_receiver_with_no_module_blinks_and_tells_the_host():
    design = find_design("qrs_receiver")
    clocking = Clocking(1.28e6, 1.28e6)
    system = design.system()
    line = design.line(system, clocking)
    fitted = fit_radio(
        design.make(system, clocking), Radio(radio="rfm69"), line, system, clocking.clock_hz, 0
    )
    with open_engine("cxxrtl", fitted.component) as engine:
        pins = engine.run(640_000)
    assert np.count_nonzero(np.diff(pins["led"])) == 4
    decoder = CaptureDecoder(None)
    decoder.feed(UartReader(1).read(pins["uart_tx"]).data)
    assert "RFM69 module does not answer" in decoder.live().notices[0]


def test_a_wire_is_the_default_and_keeps_the_pins(plan):
    pins = {wire.signal: wire.pin for wire in plan("qrs_detector").wires}
    assert [pins[name] for name in ("cs_n", "sclk", "sdi", "tx", "radio_on")] == ["4", "2", "47", "45", "3"]


@pytest.mark.parametrize(
    ("design", "settings", "oscillator", "cause"),
    [
        ("pcg_sensor", "radio=tx2", False, "5.92 µs, and the radio needs 6.25; .*frame=20"),
        ("pcg_receiver", "radio=tx2", False, "5.95 µs"),
        ("pcg_sensor", "radio=tx2 frame=20", True, "5.21 µs with the oscillator 20 % fast"),
        ("ecg_sensor", "radio=tx2", True, "lower modulator_hz"),
        ("qrs_sensor", "radio=rfm69 bit_rate=200000", False, "too fast for radio=rfm69"),
        ("qrs_sensor", "radio=rfm69 preamble=3", False, "1.07 ms to wake.*raise preamble"),
        ("pcg_sensor", "radio=rfm69 synchronizer=1", True, "a crystal"),
        ("pcg_sensor", "radio=rfm69 band_mhz=600", False, "424 to 510"),
        ("pcg_sensor", "radio=rfm69 power_dbm=20", False, "-2 to 13"),
        ("pcg_sensor", "band_mhz=868", False, "needs radio=rfm69"),
        ("pcg_sensor", "radio=rfm69 region=mars", False, "us, eu or au"),
        ("pcg_sensor", "radio=lora", False, "wire, tx2 or rfm69"),
        ("pcg_sensor", "radoi=tx2", False, "did you mean radio"),
        ("pcg_recorder", "radio=rfm69", False, "no radio"),
    ],
)
def test_what_a_radio_cannot_do_is_refused(plan, design, settings, oscillator, cause):
    with pytest.raises(ParameterError, match=cause):
        plan(design, settings, oscillator=oscillator)


@pytest.mark.parametrize("oscillator", [False, True])
def test_the_advised_rate_is_the_highest_that_is_taken(plan, oscillator):
    with pytest.raises(ParameterError) as refusal:
        plan("pcg_sensor", "radio=tx2", oscillator=oscillator)
    most = int(re.search(r"sample_hz to (\d+)", str(refusal.value))[1])
    plan("pcg_sensor", f"radio=tx2 sample_hz={most}", oscillator=oscillator)
    with pytest.raises(ParameterError):
        plan("pcg_sensor", f"radio=tx2 sample_hz={most + 1}", oscillator=oscillator)
    plan("pcg_sensor", "radio=tx2 frame=20")


@pytest.mark.parametrize(
    "name", [n for n in DESIGNS if n.startswith(("ecg", "qrs", "pcg", "ad8232", "array_rec"))]
)
def test_every_design_that_electrodes_can_reach_warns(name):
    assert DESIGNS[name].electrodes


def test_the_warning_comes_last(plan):
    assert re.match("WARNING.*battery.*isolation", plan("pcg_sensor").notes[-1])


def test_the_array_never_gets_8_mbaud_and_is_told_a_rate_that_works(plan):
    with pytest.raises(ParameterError, match="sample_hz=9000"):
        plan("array_recorder", board="tinyfpga_bx", design_hz=16e6)
    assert plan("array_recorder", "sample_hz=9000", "tinyfpga_bx", design_hz=16e6).baud == 4e6
    advice = re.search(
        r"macOS, give --set (\S+)\.", " ".join(plan("array_recorder", board="upduino_v3").notes)
    )
    assert plan("array_recorder", advice[1], "upduino_v3").baud == 3e6


def test_the_icesugars_pins_have_its_makers_names():
    header = find_board("icesugar").header
    assert (header["46"], header["45"]) == ("PMOD2 pin 1 (P2_1)", "PMOD2 pin 12 (P2_12)")


def test_a_boards_title_stays_text_in_the_picture(plan, tmp_path):
    (tmp_path / "b.toml").write_text('extends = "icebreaker"\ntitle = "<b> & co"')
    picture = wiring_picture(plan("pcg_sensor", board=str(tmp_path / "b.toml")))
    assert "<b> & co" in "".join(ElementTree.fromstring(picture).itertext())

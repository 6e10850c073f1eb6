"""`radio=`: what each radio can carry, the RFM69's registers, and the wiring that `build` shows."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from heartwire.boards.board import find_board
from heartwire.boards.picture import wiring_picture
from heartwire.boards.plan import make_plan
from heartwire.boards.radio import Radio, fit_radio
from heartwire.hdl.systems import DESIGNS, find_design
from heartwire.hdl.systems.design import Clocking
from heartwire.host.capture import CaptureDecoder
from heartwire.model.link.rfm69_controller import Rfm69Settings
from heartwire.sim.engine import open_engine
from heartwire.sim.serial import UartReader
from heartwire.support.errors import ParameterError


@pytest.fixture(autouse=True)
def no_verilog(monkeypatch):
    """These tests need the plan alone, and converting each design would take most of their time."""
    monkeypatch.setattr("heartwire.boards.plan.to_verilog_text", lambda *_: "")


def plan(design, settings="", board="icebreaker", **options):
    given = dict(pair.split("=") for pair in settings.split())
    return make_plan(find_design(design), find_board(board), settings=given, **options)


def test_the_registers_are_those_that_the_data_sheets_formulas_give():
    table = Rfm69Settings(symbol_hz=160_000).registers
    assert bytes(table[address] for address in range(2, 10)).hex(" ") == "60 00 c8 07 ae e4 c0 00"
    assert (table[0x11], table[0x19], table[0x6F]) == (0x52, 0x41, 0x30)
    table = Rfm69Settings(band_mhz=433.92, power_dbm=13, synchronizer=True).registers
    assert bytes(table[address] for address in (2, 3, 4, 7, 8, 9, 0x11)).hex(" ") == "40 00 be 6c 7a e1 5f"


@pytest.mark.parametrize(
    "name", [name for name in DESIGNS if name.endswith(("_sensor", "_receiver", "_detector"))]
)
def test_every_sensor_and_receiver_takes_an_rfm69_and_its_picture_shows_each_wire(name):
    made = plan(name, "radio=rfm69")
    signals = {wire.signal for wire in made.wires}
    assert {"rfm_nss", "rfm_miso", "led"} < signals and "radio_on" not in signals
    texts = " ".join(ElementTree.fromstring(wiring_picture(made)).itertext())
    assert all(f"{w.signal}: {w.place}" in texts for w in made.wires if w.place != "on the board")
    assert "RFM69HCW" in texts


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


def test_a_wire_is_the_default_and_keeps_the_pins():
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
        ("pcg_sensor", "radio=lora", False, "wire, tx2 or rfm69"),
        ("pcg_sensor", "radoi=tx2", False, "did you mean radio"),
        ("pcg_recorder", "radio=rfm69", False, "no radio"),
    ],
)
def test_what_a_radio_cannot_do_is_refused(design, settings, oscillator, cause):
    with pytest.raises(ParameterError, match=cause):
        plan(design, settings, oscillator=oscillator)


@pytest.mark.parametrize("oscillator", [False, True])
def test_the_advised_rate_is_the_highest_that_is_taken(oscillator):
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


def test_the_warning_comes_last():
    assert re.match("WARNING.*battery.*isolation", plan("pcg_sensor").notes[-1])


def test_the_array_never_gets_8_mbaud_and_is_told_a_rate_that_works():
    with pytest.raises(ParameterError, match="sample_hz=9000"):
        plan("array_recorder", board="tinyfpga_bx")
    assert plan("array_recorder", "sample_hz=9000", "tinyfpga_bx").baud == 4e6
    advice = re.search(
        r"macOS, give --set (\S+)\.", " ".join(plan("array_recorder", board="upduino_v3").notes)
    )
    assert plan("array_recorder", advice[1], "upduino_v3").baud == 3e6


def test_the_icesugars_pins_have_its_makers_names():
    header = find_board("icesugar").header
    assert (header["46"], header["45"]) == ("PMOD2 pin 1 (P2_1)", "PMOD2 pin 12 (P2_12)")


def test_a_boards_title_stays_text_in_the_picture(tmp_path):
    (tmp_path / "b.toml").write_text('extends = "icebreaker"\ntitle = "<b> & co"')
    picture = wiring_picture(plan("pcg_sensor", board=str(tmp_path / "b.toml")))
    assert "<b> & co" in "".join(ElementTree.fromstring(picture).itertext())

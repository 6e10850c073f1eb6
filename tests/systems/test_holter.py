"""The systems that log to flash, simulated."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from heartwire.host.files import ArraySource, Marker
from heartwire.model.storage.flash_logger import FlashLoggerModel, LoggerSettings, Offer
from heartwire.model.storage.log import LABEL_BYTES, SECTOR
from heartwire.model.systems.holter import Holter, HolterModel
from heartwire.model.systems.pulse import Pulse
from heartwire.model.systems.qrs import Qrs
from heartwire.model.world import flash
from heartwire.model.world.heartbeat import synthesize
from heartwire.model.world.radio import Faults
from heartwire.support.errors import ParameterError
from heartwire.systems import decode, emulate, simulate

HEART = synthesize(40, rate=500)
#: A small log makes the search for its end short.
SMALL = {"log_start": 0x4_0000, "log_end": 0x5_0000}


def ecg(markers=()):
    wave = HEART.ecg.copy()
    wave[5000:6000] = np.nan
    return ArraySource(wave, 500, ["ecg"], units=["mV"], markers=[Marker(time_s, "") for time_s in markers])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("holter")
    # The second press is in the block of the first, and the fourth comes too soon after the third.
    source = ecg(markers=[3, 3.5, 20.4, 20.6, 30])
    with simulate(Holter(**SMALL), source, output=folder, report=False, vcd=(2.05, 0.07)) as result:
        yield result


def test_the_gateware_records_the_ecg_its_lead_off_and_its_markers(run):
    assert run.mismatches == 0 and run.signal.length == 10_000 and run.signal.units == ("mV",)
    assert [marker.time_s for marker in run.markers] == [3, 20.4, 30]
    off = next(gap for gap in run.gaps if gap.cause == "lead-off")
    assert (off.start_s, off.duration_s) == pytest.approx((10, 2), abs=0.01)
    found_s = run.analysis.beats.times("R")
    assert np.abs(found_s[:, None] - HEART.r_s).min(axis=1).max() < 0.008 and len(found_s) > 42
    assert np.ptp(run.signal.read(0, 2500)) == pytest.approx(np.ptp(HEART.ecg), rel=0.15)
    assert soundfile.info(run.folder / "signal.flac").frames == 10_000
    with decode(run.folder, analysis=False) as again:
        assert np.array_equal(again.signal.read(0, 10_000), run.signal.read())


def test_sigrok_reads_the_same_pages_from_the_pins(run):
    if not shutil.which("sigrok-cli"):
        pytest.skip("sigrok-cli is not on PATH")
    spi = "spi:cs=flash_cs_n:clk=flash_sck:mosi=flash_mosi:miso=flash_miso"
    command = ["sigrok-cli", "-I", "vcd:downsample=4:compress=100", "-i", run.folder / "pins.vcd", "-P"]
    command += [f"{spi},spiflash:chip=winbond_w25q80dv", "-A", "spiflash=commands:warnings"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    programs = re.findall(r"Page program \(addr 0x(\w+), \d+ bytes\): ([0-9a-f ]+)", said)
    image = (run.folder / "flash.bin").read_bytes()
    written = b"".join(bytes.fromhex(data) for _, data in programs)
    assert len(written) > 150 and image.startswith(written)
    assert [int(address, 16) for address, _ in programs[:2]] == [0x4_0000, 0x4_0000 + LABEL_BYTES]
    assert re.findall(r"Erase sector \d+ \(0x(\w+)\)", said) == ["040000"] and "Warning" not in said


def test_a_recording_begins_only_once_the_electrodes_are_on():
    samples = np.r_[np.full(700, 515), np.arange(512)]
    assert (
        HolterModel().run(samples, samples < 0) == HolterModel().run(samples[700:], samples[700:] < 0) != []
    )


def test_a_full_flash_ends_the_recording_and_says_so():
    system = Holter(log_start=SECTOR, log_end=2 * SECTOR)
    with simulate(system, ecg(), engine="model", analysis=False) as result:
        assert 25 < result.summary["duration_s"] < 39 and "flash was full" in result.summary["notices"][0]


def test_a_source_that_cannot_wait_loses_nothing_to_the_slowest_chip():
    """It sends the FIFO's depth in a second, as the header allows."""
    settings = LoggerSettings(start=0, end=256 * SECTOR)
    chip = flash.SpiFlash(settings.end, flash.WORST)
    data = np.random.default_rng(0).bytes(3 * SECTOR)
    offers = [
        Offer(n * 12_000_000 // settings.depth, data[n : n + 1], n == len(data) - 1) for n in range(len(data))
    ]
    visits = list(FlashLoggerModel(settings, chip, offers).visits())
    assert all(byte.taken == byte.offered for visit in visits for byte in visit.inputs)
    sectors = [chip.cells[n * SECTOR + LABEL_BYTES : (n + 1) * SECTOR] for n in range(4)]
    assert b"".join(sectors).startswith(data)
    assert chip.asleep and all(visit.transfers[-1].sent[0] == flash.POWER_DOWN for visit in visits)


@pytest.mark.parametrize(("system", "engine"), [(Qrs, "cxxrtl"), (Pulse, "model")])
def test_a_beats_only_sensor_logs_the_beats_that_it_would_send(tmp_path, system, engine):
    sound = synthesize(8)
    source = ArraySource(HEART.ecg, 500) if system is Qrs else ArraySource(sound.stereo, sound.rate)
    with (
        simulate(system(), source, engine="model") as sent,
        simulate(system(log="flash", **SMALL), source, engine=engine, output=tmp_path) as logged,
    ):
        label = sent.analysis.beat_label
        beats_s = logged.analysis.beats.times(label).tolist()
        assert len(beats_s) > 5 and beats_s == sent.analysis.beats.times(label).tolist()[-len(beats_s) :]
        assert not logged.mismatches and "Bytes in the flash" in (tmp_path / "report.html").read_text()


def test_a_logger_has_no_live_stream_and_no_radio():
    with pytest.raises(ParameterError, match="sends nothing live"):
        emulate("holter")
    with pytest.raises(ParameterError, match="no radio link"):
        simulate(Qrs(log="flash"), HEART.ecg, rate=500, faults=Faults(flip=0.1))

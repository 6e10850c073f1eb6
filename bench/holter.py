"""The FLAC encoder and the Holter recorder: `./run bench holter [PART...]`. See docs/validation/holter.md."""

import itertools
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile
import wfdb
from scipy import signal

from heartwire.hdl.storage.flac_encoder import FlacEncoder
from heartwire.host.files import ArraySource
from heartwire.model.storage.flac import FlacFormat
from heartwire.model.storage.flac_encoder import FlacEncoderModel
from heartwire.model.storage.log import SECTOR, stream_bytes
from heartwire.model.systems.holter import FORMAT, FULL_SCALE, Holter, holter_samples
from heartwire.model.world import flash
from heartwire.model.world.ad8232 import Ad8232Module
from heartwire.sim.engine import open_engine
from heartwire.support.progress import progress, show_progress
from heartwire.systems import Rig, simulate
from heartwire.testbench._storage import BLOCK_KINDS, flac_block

from . import _power_cuts
from ._common import data_folder, publish, run_parts, table
from ._flac_decoders import by_ffmpeg, by_libflac, libflac_best_bytes

_PAGE = "validation/holter.md"
#: The most bits for a sample of MIT-BIH as recorded, and the most above libFLAC for the filtered ECG.
_MOST_BITS = 4.35
_MOST_ABOVE_LIBFLAC = 0.05
#: The most seconds that a power cut may lose.
_MOST_LOST_S = 10
_BATTERY_MAH = 500


def _records(folder: str, seconds: float | None = None, lead: int = 0) -> Iterator[wfdb.Record]:
    for header in sorted((data_folder() / "ecg" / folder).glob("*.hea")):
        name = str(header.with_suffix(""))
        head = wfdb.rdheader(name)
        length = min(round(seconds * head.fs), head.sig_len) if seconds else None
        yield wfdb.rdrecord(name, sampto=length, channels=[lead], physical=False)


def _millivolts(record: wfdb.Record, rate: int) -> np.ndarray:
    return signal.resample_poly(record.dac()[:, 0], rate, round(record.fs), padtype="line")


def _filtered(record: wfdb.Record) -> np.ndarray:
    """At 250 Hz, through 0.5 to 40 Hz with two poles at each end, in steps of 3 µV."""
    high = signal.butter(2, 0.5, "highpass", fs=250, output="sos")
    low = signal.butter(2, 40, fs=250, output="sos")
    return np.rint(signal.sosfilt(np.vstack([high, low]), _millivolts(record, 250)) / 0.003)


def _as_the_holter_samples(record: wfdb.Record) -> np.ndarray:
    front_end = Holter().front_end()
    codes, off, _ = Ad8232Module(front_end).convert(_millivolts(record, 500) / front_end.full_scale_mv)
    even = len(codes) // 2 * 2
    return holter_samples(codes[:even], 3 * off[:even])


def _bits(signals: list[np.ndarray], format: FlacFormat) -> tuple[np.ndarray, np.ndarray]:
    """For each signal's whole blocks, our bits a sample and libFLAC's."""
    ours = []
    theirs = []
    for samples in signals:
        samples = samples[: len(samples) // format.block * format.block]
        ours.append(8 * sum(map(len, FlacEncoderModel(format).run(samples))) / len(samples))
        theirs.append(8 * libflac_best_bytes(samples, format.sample_hz) / len(samples))
    return np.array(ours), np.array(theirs)


def compression() -> None:
    def ecgs(
        folder: str, convert: Callable[[wfdb.Record], np.ndarray], seconds: int | None
    ) -> list[np.ndarray]:
        return [convert(record) for record in _records(folder, seconds)]

    def as_recorded(record: wfdb.Record) -> np.ndarray:
        return record.d_signal[:, 0] - record.baseline[0]

    sounds = sorted((data_folder() / "pcg/circor").glob("*.tsv"))
    heart_sounds = [
        soundfile.read(next(path.parent.glob(f"{path.stem}.[fw]*")), dtype="int16")[0] for path in sounds
    ]
    at_360 = FlacFormat(sample_hz=360)
    at_4000 = FlacFormat(sample_hz=4000)
    cases = [
        ("MIT-BIH as recorded, first 5 min", ecgs("mitdb", as_recorded, 300), at_360),
        ("MIT-BIH as recorded, whole", ecgs("mitdb", as_recorded, None), at_360),
        ("MIT-BIH filtered, first 5 min", ecgs("mitdb", _filtered, 300), FlacFormat()),
        ("MIT-BIH filtered, whole", ecgs("mitdb", _filtered, None), FlacFormat()),
        ("CPSC 2021 filtered, first 5 min", ecgs("cpsc2021", _filtered, 300), FlacFormat()),
        ("MIT-BIH as `holter` stores it", ecgs("mitdb", _as_the_holter_samples, None), FORMAT),
        ("CPSC 2021 as `holter` stores it", ecgs("cpsc2021", _as_the_holter_samples, 300), FORMAT),
        ("CirCor heart sounds, 16 bits at 4 kHz", heart_sounds, at_4000),
        ("The same in 12 bits", [sound >> 4 for sound in heart_sounds], at_4000),
    ]
    rows = []
    misses = []
    for name, signals, format in cases:
        ours, theirs = _bits(signals, format)
        above = ours.mean() / theirs.mean() - 1
        figures = [f"{value:.2f}" for value in (ours.mean(), ours.max(), theirs.mean())]
        rows.append([name, len(signals), *figures, f"{100 * above:.1f} %"])
        if "as recorded" in name and ours.mean() > _MOST_BITS:
            misses.append(name)
        if "MIT-BIH filtered" in name and above > _MOST_ABOVE_LIBFLAC:
            misses.append(name)
    header = ["Signal", "Records", "Bits a sample", "Worst record", "libFLAC's best", "Above libFLAC"]
    publish(_PAGE, "compression", table(header, rows))
    if misses:
        sys.exit(f"the target is missed for: {'; '.join(misses)}")


def decoders() -> None:
    """The gateware's own frames, of hostile samples, through libFLAC and FFmpeg."""
    random = np.random.default_rng(0)
    total = 0
    formats = [
        FlacFormat(),
        FlacFormat(channels=2, block=512, sample_hz=48_000),
        FlacFormat(width=8, block=256),
        FlacFormat(width=24, channels=2, block=4096),
    ]
    for format in formats:
        top = 1 << format.width - 1
        blocks = [flac_block(random, format, kind % BLOCK_KINDS) for kind in range(200_000 // format.block)]
        extremes = [
            np.zeros(8192, int),
            random.integers(-top, top, 8192),
            random.choice([-top, top - 1], 8192),
        ]
        samples = np.concatenate([*extremes, *blocks, random.integers(-top, top, 100)])
        with open_engine("cxxrtl", FlacEncoder(**vars(format))) as engine:
            is_last = np.arange(len(samples)) == len(samples) - 1
            frames = engine.run(200 * len(samples), i_data=samples, i_last=is_last)["o_data"].tobytes()
        file = format.file_header(len(samples) // format.channels) + frames
        for decoder in by_libflac, by_ffmpeg:
            assert np.array_equal(decoder(file, format).ravel(), samples), f"{decoder.__name__}, {format}"
        total += len(samples)
    publish(_PAGE, "decoders", f"Both gave back all {total:,} samples, in {len(formats)} formats.")


def power_cuts() -> None:
    random = np.random.default_rng(0)
    ecgs = [_millivolts(record, 500) for record in itertools.islice(_records("mitdb", 45), 0, None, 4)]
    electrodes_off = np.where(np.arange(len(ecgs[0])) < 1000, ecgs[0], np.nan)
    rig = Rig()
    inputs = [_power_cuts.recorded(ecg, rig) for ecg in (*ecgs, electrodes_off, random.normal(0, 1, 15_000))]
    rig.close()
    assert rig.mismatches == 0
    rows = []
    results: dict[str, list[_power_cuts.Cut]] = {}
    for name, engine, reach in ("page", "cxxrtl", 256), ("sector", "model", SECTOR):
        with progress(1000, "Cutting the power", unit="cuts") as bar:
            results[name] = []
            for cut in itertools.islice(_power_cuts.cuts(inputs, engine, 1, reach=reach), 1000):
                results[name].append(cut)
                bar.update(1)
    groups = {
        moment: [cut for cut in results["page"] if cut.moment == moment] for moment in _power_cuts.MOMENTS
    }
    groups["Model alone, with a chip that spoils a whole sector"] = results["sector"]
    for name, group in groups.items():
        lost_s = [cut.lost_s for cut in group]
        figures = [f"{np.mean(lost_s):.1f}", f"{max(lost_s):.1f}", sum(cut.wrong for cut in group)]
        rows.append([name.capitalize(), f"{len(group):,}", *figures])
    publish(
        _PAGE, "power_cuts", table(["The power goes", "Cuts", "Mean lost, s", "Most lost, s", "Wrong"], rows)
    )
    if any(cut.wrong for cut in results["page"] + results["sector"]):
        sys.exit("a power cut left something wrong")
    if max(cut.lost_s for cut in results["page"]) > _MOST_LOST_S:
        sys.exit(f"a power cut lost more than {_MOST_LOST_S} s")


def a_day() -> np.ndarray:
    """Both leads of each MIT-BIH record, one after another, in millivolts at 500 Hz."""
    leads = [_millivolts(record, 500) for lead in (0, 1) for record in _records("mitdb", lead=lead)]
    return np.concatenate([(lead - np.median(lead)).astype(np.float32) for lead in leads])[: 86_400 * 500]


def long_runs() -> None:
    day = a_day()
    rows = []
    for name, engine, ecg in ("An hour", "cxxrtl", day[: 3600 * 500]), ("A day", "model", day):
        began = time.process_time()
        source = ArraySource(ecg, 500, ["ecg"], units=["mV"])
        with tempfile.TemporaryDirectory() as folder:
            with simulate(
                "holter", source, output=folder, engine=engine, analysis=False, report=False
            ) as result:
                summary = result.summary
            cpu_s = time.process_time() - began
            size = Path(folder, "flash.bin").stat().st_size
            file = Path(folder, "signal.flac").read_bytes()
        front_end = Holter().front_end()
        module = Ad8232Module(front_end)
        codes, off, _ = module.convert(ecg.astype(float) * summary["gain"])
        kept = slice(module.delay, module.delay + (len(ecg) - module.delay) // 2 * 2)
        expected = holter_samples(codes[kept], 3 * off[kept])
        wrong = sum(
            np.count_nonzero(decoder(file, FORMAT)[: len(expected), 0] != expected)
            for decoder in (by_libflac, by_ffmpeg)
        )
        assert not (wrong or result.mismatches or result.gaps) and summary["duration_s"] == len(ecg) / 500
        figures = [f"{summary['samples']:,}", wrong, f"{size / 1e6:.2f}", f"{summary['bits_per_sample']:.2f}"]
        rows.append([name, "the model" if engine == "model" else "the gateware", *figures, f"{cpu_s:.0f}"])
    header = ["Input", "Through", "Samples", "Wrong", "Flash, MB", "Bits a sample", "CPU, s"]
    step_uv = 1000 * front_end.full_scale_mv / FULL_SCALE
    most_bits = 8 * stream_bytes(Holter.log_start, Holter.log_end) / (86_400 * FORMAT.sample_hz)
    limit = f"A day fits an iCEBreaker's log at up to {most_bits:.2f} bits a sample."
    publish(_PAGE, "long_runs", f"{table(header, rows)}\n\nOne step is {step_uv:.2f} µV. {limit}")


def battery() -> None:
    """The page says where each current comes from."""
    system = Holter()
    sectors_per_s = system.bytes_per_hour / 3600 / SECTOR
    programs_per_s = FORMAT.sample_hz / FORMAT.block + 17 * sectors_per_s
    busy = programs_per_s * flash.TYPICAL.program_s + sectors_per_s * flash.TYPICAL.erase_s
    bare = {
        "AD8232": (0.17, 0.23),
        "MCP3202": (0.375, 0.55),
        "UP5K at 12 MHz": (1.5, 4.0),
        "12 MHz oscillator": (1.5, 4.0),
        "Flash": (0.001 + 20 * busy, 0.015 + 25 * busy),
        "LED": (0.1, 0.3),
    }
    totals = {"In all, with no USB bridge": np.sum(list(bare.values()), axis=0)}
    totals["In all, on a development board"] = totals["In all, with no USB bridge"] + [30, 100]
    rows = [[name, f"{low:.2f} to {high:.2f}", ""] for name, (low, high) in bare.items()]
    for name, (low, high) in totals.items():
        rows.append(
            [name, f"{low:.0f} to {high:.0f}", f"{_BATTERY_MAH / high:.0f} to {_BATTERY_MAH / low:.0f}"]
        )
    publish(_PAGE, "battery", table(["Estimate", "mA", f"Hours from {_BATTERY_MAH} mAh"], rows))


def main() -> None:
    parts = (compression, decoders, power_cuts, long_runs, battery)
    with show_progress():
        run_parts({part.__name__: part for part in parts})

"""WFDB and EDF against their usual libraries, both reading and exporting."""

import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas
import pyedflib
import pytest
import soundfile
import wfdb

from heartwire.host.files import ArraySource, Gap, export, open_signal
from heartwire.host.files.edf import reader as _edf
from heartwire.host.files.edf import writer
from heartwire.host.files.sources import source as _source
from heartwire.host.files.wfdb import library
from heartwire.support.errors import HeartwireError, InputError

CODES = np.random.default_rng(0).integers(-120, 120, (1001, 3))
BEATS = [0.0, 0.5, 0.8, 9.0], ["S1", "S2", "R", "=T"]


def assert_reads_like_wfdb(header):
    expected = wfdb.rdrecord(header.with_suffix(""), smooth_frames=False)
    with open_signal(header) as source:
        assert (source.names, source.rate) == (
            tuple(expected.sig_name),
            expected.fs * max(expected.samps_per_frame),
        )
        assert source.read().shape == (expected.sig_len * max(expected.samps_per_frame), expected.n_sig)
        for index, signal in enumerate(expected.e_p_signal):
            channel = source.select([index])
            assert channel.rate == expected.fs * expected.samps_per_frame[index]
            np.testing.assert_array_equal(np.concatenate(list(channel.blocks(101)))[:, 0], signal)


def test_every_public_wfdb_layout(data):
    headers = sorted((data / "formats/wfdb").glob("*.hea"))
    assert len(headers) >= 11
    for header in headers:
        assert_reads_like_wfdb(header)
    with pytest.raises(InputError, match="only annotations"):
        open_signal(data / "formats/wfdb/test_edfann.edf")


def test_a_record_around_a_wav_reads_like_the_wav(data):
    with open_signal(data / "pcg/cinc2016a/a0009") as source:
        assert source.names == ("PCG", "ECG")
        np.testing.assert_array_equal(
            source.read()[:, 0], soundfile.read(data / "pcg/cinc2016a/a0009.wav")[0]
        )


@pytest.mark.parametrize("form", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_any_bytes_read_as_wfdb_reads_them(tmp_path, monkeypatch, form):
    monkeypatch.setattr(library, "_STRIDE", 64)
    raw = np.random.default_rng(form).integers(0, 256, 6000, np.uint8)
    if form == 311:
        raw[3::4] &= 0x3F  # The top two bits of each word are reserved.
    (tmp_path / "r.dat").write_bytes(raw.tobytes())
    lines = [f"r.dat {form}x{count} 20(-7)/uV 12 0 5 0 0 lead {count}\n" for count in (2, 1)]
    (tmp_path / "r.hea").write_text("r 2 250 401\n" + "".join(lines))
    assert_reads_like_wfdb(tmp_path / "r.hea")


def record(folder, name="r", form="212", codes=CODES, names=("I", "II", "V")):
    n = len(names)
    options = {"fmt": [form] * n, "adc_gain": [200] * n, "baseline": [0] * n, "write_dir": folder}
    wfdb.wrsamp(name, 250, ["mV"] * n, list(names), d_signal=codes, **options)
    return folder / f"{name}.hea"


@pytest.mark.parametrize("form", ["212", "516"])
@pytest.mark.parametrize("length", ["", " 0"])
def test_a_record_with_no_length_and_missing_samples(tmp_path, form, length):
    codes = CODES.copy()
    codes[250:500, 1] = -2048 if form == "212" else -32768
    header = record(tmp_path, form=form, codes=codes)
    header.write_text(
        "# A note\n" + header.read_text().replace(" 250 1001", f" 250{length}"), "utf-8-sig", newline="\r\n"
    )
    for name in ("r", "r.hea", "r.dat"):
        with open_signal(tmp_path / name) as source:
            assert (source.length, source.gaps) == (1001, [Gap(1, 1, "missing samples")])
            np.testing.assert_array_equal(source.read(901), CODES[901:] / 200)


def test_segments_with_a_variable_layout(tmp_path):
    record(tmp_path, "a", codes=CODES[:, :2], names=("I", "II"))
    record(tmp_path, "b", codes=CODES[:, 2:], names=("II",))
    (tmp_path / "l.hea").write_text("l 2 250 0\n~ 0 200/mV 12 0 0 0 0 I\n~ 0 200/mV 12 0 0 0 0 II\n")
    (tmp_path / "m.hea").write_text("m/4 2 250 2102\nl 0\na 1001\n~ 100\nb 1001\n")
    assert_reads_like_wfdb(tmp_path / "m.hea")


def test_a_broken_record_is_refused(tmp_path):
    header = record(tmp_path)
    samples = tmp_path / "r.dat"
    samples.write_bytes(samples.read_bytes()[:2250])
    with pytest.raises(InputError, match=r"r\.dat is cut short.* 4\.0 s but it holds 2\.0 s"):
        open_signal(header)
    samples.rename(tmp_path / "s.dat")
    with pytest.raises(InputError, match=r"needs its signal file .*r\.dat"):
        open_signal(header)
    with pytest.raises(InputError, match="needs its WFDB header"):
        open_signal(tmp_path / "s.dat")


def test_a_header_that_wfdb_alone_would_misread(tmp_path):
    (tmp_path / "Müller.1.dat").write_bytes(CODES.astype("<i2").tobytes())
    signals = ["16 2E2/µV 16 0 0 0 0 Ableitung Ⅱ", "16:1 +10/a.u. 16 5 0 0 0 b", "16:2"]
    lines = ["r 3 2.5e2 1001 24:00:00 0/0/0", *(f"Müller.1.dat {signal}" for signal in signals)]
    (tmp_path / "r.hea").write_text("\n".join(lines), "utf-16")
    with open_signal(tmp_path / "r") as source:
        assert (source.rate, source.names[0], source.units) == (250, "Ableitung Ⅱ", ("µV", "a.u.", "mV"))
        expected = [CODES[:-2, 0] / 200, (CODES[1:-1, 1] - 5) / 10, CODES[2:, 2] / 200]
        np.testing.assert_array_equal(source.read(0, 999).T, expected)
    for text in (
        "r 1 -250\nr.dat 16",
        "r 1 25O 9\nr.dat 16",
        "r 1 250\nr.dat 16 2OO.5",
        "r 1\nr.dat 16 200)",
    ):
        (tmp_path / "r.hea").write_text(text)
        with pytest.raises(InputError, match="is not part of a WFDB header"):
            open_signal(tmp_path / "r")


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("folder", ["a::memory", "memory:", "~", "[a]*"])
def test_a_path_is_only_ever_a_local_file(tmp_path, monkeypatch, folder, links):
    def refuse(*_):
        raise PermissionError

    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(tmp_path)
    if not links:
        monkeypatch.setattr(Path, "symlink_to", refuse)
    for name in ("r.hea", "r.edf"):
        export(ArraySource(CODES, 250), f"{folder}//{name}", beats=([1], ["R"]))
        assert (tmp_path / folder / name).is_file()
        np.testing.assert_allclose(open_signal(f"{folder}//{name}").read(), CODES, atol=0.002)
    assert not list(scratch.iterdir())


def test_the_libraries_are_imported_only_for_their_files():
    code = "import sys, heartwire.host.files; print({'wfdb', 'edfio', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def edf(folder, kind=pyedflib.FILETYPE_EDFPLUS):
    top = (1 << 23 if kind in (pyedflib.FILETYPE_BDF, pyedflib.FILETYPE_BDFPLUS) else 1 << 15) - 1
    limits = {"physical_min": -3, "physical_max": 2, "digital_min": -top, "digital_max": top}
    headers = [
        pyedflib.highlevel.make_signal_header(n, "mV", r, **limits) for n, r in (("ECG", 200), ("Resp", 50))
    ]
    signals = [np.sin(2 * np.pi * np.arange(4 * rate) / rate) for rate in (200, 50)]
    pyedflib.highlevel.write_edf(str(folder / "a.edf"), signals, headers, file_type=kind)
    return folder / "a.edf", pyedflib.highlevel.read_edf(str(folder / "a.edf"))[0]


@pytest.mark.parametrize("kind", ["EDF", "EDFPLUS", "BDF", "BDFPLUS"])
@pytest.mark.parametrize("closed", [True, False])
def test_edf_reads_as_edflib_reads_it(tmp_path, kind, closed):
    path, expected = edf(tmp_path, getattr(pyedflib, f"FILETYPE_{kind}"))
    if not closed:
        raw = path.read_bytes()
        path.write_bytes(raw[:236] + b"-1      " + raw[244:] + b"part of a record")
    with open_signal(path) as source:
        assert (source.rate, source.names, source.units) == (200, ("ECG", "Resp"), ("mV", "mV"))
        for index, signal in enumerate(expected):
            read = np.concatenate(list(source.select([index]).blocks(77)))
            np.testing.assert_allclose(read[:, 0], signal, atol=1e-12)
        np.testing.assert_allclose(*source.read(100, 700).T, atol=1e-3)


def test_edf_that_is_discontinuous_or_cut_short(tmp_path):
    path, (expected, _) = edf(tmp_path)
    raw = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    at = raw.rindex(b"+3")
    path.write_bytes(raw[:at] + b"+5.5\x14\x14".ljust(20, b"\0") + raw[at + 20 :])
    with open_signal(path).select([0]) as source:
        assert source.gaps == [Gap(3, 2.5, "missing samples")]
        np.testing.assert_allclose(source.read(1101)[:, 0], expected[601:], atol=1e-12)
    path.write_bytes(raw[:-10])
    with pytest.raises(InputError, match=r"cut short.* 4\.0+ s but it holds 3\.0+ s"):
        open_signal(path)


def test_edf_with_slips_or_damage_in_its_header(tmp_path):
    path, (expected, _) = edf(tmp_path)
    raw = path.read_bytes()
    slips = {
        b"-3      ": b"-3,0\0\0\0\0",
        b"200     ": b"200.0   ",
        b"1024    ": b"0       ",
        b"mV": b"\xb5V",
    }
    for right, wrong in slips.items():
        assert right in raw[:1024]
        raw = raw[:1024].replace(right, wrong) + raw[1024:]
    path.write_bytes(raw)
    with open_signal(path) as source:
        assert source.units == ("µV", "µV")
        np.testing.assert_allclose(source.read()[:, 0], expected, atol=1e-12)
    path.write_bytes(raw.replace(b"-3,0", b"-3x0"))
    with pytest.raises(InputError, match="physical minimum of signal 0 is not a number"):
        open_signal(path)


@pytest.mark.parametrize("kind", ["16", "8", "EDF", "BDF"])
def test_the_end_of_a_day_is_read_in_little_memory(tmp_path, kind):
    if kind.isdigit():
        path = tmp_path / "r.hea"
        samples = tmp_path / "r.dat"
        path.write_text(f"r 1 200\nr.dat {kind}\n")
        head = b""
        second = 25 * int(kind)
    else:
        path = samples = edf(tmp_path, getattr(pyedflib, f"FILETYPE_{kind}"))[0]
        raw = path.read_bytes()
        head = raw[:236] + b"-1      " + raw[244:768]
        second = (len(raw) - 768) // 4
    with samples.open("wb") as file:
        file.write(head)
        file.truncate(len(head) + 86400 * second)
    tracemalloc.start()
    try:
        with open_signal(path).select([0]) as source:
            assert (source.duration, len(source.read(source.length - 500))) == (86400, 500)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["a.hea", "a.edf"])
def test_an_export_in_many_pieces(tmp_path, monkeypatch, name):
    for module in (_source, _edf, writer):
        monkeypatch.setattr(module, "BLOCK_SAMPLES", 300)
    scales = np.array([1, 1.3e-7, 0])
    source = ArraySource(CODES * scales, 250, ["a", "a", "b"], gaps=[Gap(3.25, 0.5, "lost")])
    with open_signal(export(source, tmp_path / name, beats=([3.5], ["Ⅱ"]))[0]) as back:
        assert back.names == source.names
        assert (np.abs(back.read() - source.read()) <= [0.002, 2e-9, 2e-5]).all()
        assert back.gaps == (source.gaps if name == "a.edf" else [])
    if name == "a.edf":
        with pyedflib.EdfReader(str(tmp_path / name)) as file:
            assert "Ⅱ" in file.readAnnotations()[2]
    else:
        export(ArraySource(CODES, 250), tmp_path / "b.hea", beats=([], []))
        assert not len(wfdb.rdann(str(tmp_path / "b"), "beats").sample)


@pytest.fixture(params=[360, 1904.76, 40000 / 21])
def source(request):
    samples = np.random.default_rng(1).integers(-2048, 2048, (int(9.5 * request.param), 2)) / [2048, 2]
    samples[1000:1100, 1] = np.nan
    return ArraySource(samples, request.param, ["=chest", "ECG"], units=["", "µV"])


def test_wfdb_export(tmp_path, source):
    assert [path.name for path in export(source, tmp_path, "wfdb", BEATS)] == [
        "signal.hea",
        "signal.beats",
        "signal.dat",
    ]
    read = wfdb.rdrecord(tmp_path / "signal")
    assert (read.fs, read.sig_name, read.units) == (
        pytest.approx(source.rate),
        list(source.names),
        ["NU", "uV"],
    )
    np.testing.assert_array_equal(read.p_signal, source.read())
    digital = wfdb.rdrecord(tmp_path / "signal", physical=False)
    assert digital.calc_checksum() == [checksum % 65536 for checksum in digital.checksum]
    notes = wfdb.rdann(str(tmp_path / "signal"), "beats")
    marks = sorted(zip(notes.symbol, notes.sample, notes.aux_note, notes.subtype, strict=True))
    at = [round(time * source.rate) for time in BEATS[0]]
    assert marks == [
        ('"', at[1], "S2", 0),
        ('"', at[3], "=T", 0),
        ("N", at[0], "S1", 0),
        ("N", at[2], "R", 0),
        ("~", 1000, "missing samples", -1),
        ("~", 1100, "", 0),
    ]


def test_edf_export(tmp_path, source):
    (path,) = export(source, tmp_path / "a.edf", beats=BEATS)
    with pyedflib.EdfReader(str(path)) as file:
        assert (file.getSignalLabels(), file.getPhysicalDimension(1)) == (list(source.names), "uV")
        assert file.getSampleFrequency(0) == pytest.approx(source.rate, rel=1e-9)
        for index, signal in enumerate(np.nan_to_num(source.read()).T):
            np.testing.assert_allclose(
                file.readSignal(index)[: source.length], signal, atol=np.ptp(signal) / 1.3e5
            )
        times, _, labels = file.readAnnotations()
        assert set(zip(*BEATS, strict=True)) < set(zip(times, labels, strict=True))
    with open_signal(path) as back:
        assert back.length == source.length
        np.testing.assert_allclose([gap[:2] for gap in back.gaps], [source.gaps[0][:2]], atol=1e-6)


def test_csv_export(tmp_path, source):
    path, beats = export(source, tmp_path / "a.csv", beats=BEATS)
    table = pandas.read_csv(path)
    assert list(table) == ["time_s", "'=chest", "ECG (µV)"]
    np.testing.assert_allclose(table.to_numpy()[:, 1:], source.read(), rtol=1e-8)
    assert pandas.read_csv(beats).to_dict("list") == {"time_s": BEATS[0], "label": ["S1", "S2", "R", "'=T"]}
    with open_signal(path) as back:
        assert (back.rate, back.names) == (pytest.approx(source.rate, rel=1e-7), source.names)
        np.testing.assert_allclose(back.read(), source.read(), rtol=1e-8)


@pytest.mark.parametrize(("channels", "subtype"), [([0], "PCM_24"), ([0, 1], "FLOAT")])
def test_wav_export_never_clips(tmp_path, source, channels, subtype):
    (path,) = export(source.select(channels), tmp_path / "new" / "a", "wav")
    assert soundfile.info(path).subtype == subtype
    np.testing.assert_array_equal(soundfile.read(path, always_2d=True)[0], source.read()[:, channels])


def test_export_loses_nothing(tmp_path):
    source = ArraySource(CODES, 250)
    (tmp_path / "a.dat").write_text("precious")
    for name, beats, message in [
        ("a.hea", None, r"a\.dat already exists"),
        ("a b.hea", None, "record's name"),
        ("a.txt", None, "does not tell the format"),
        ("a.edf", ([99], ["R"]), "not at 99 s"),
    ]:
        with pytest.raises(HeartwireError, match=message):
            export(source, tmp_path / name, beats=beats)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.dat", "precious")]
    header = export(source, tmp_path / "a.hea", force=True)[0]
    with pytest.raises(HeartwireError, match="the recording itself"):
        export(open_signal(header), header, force=True)

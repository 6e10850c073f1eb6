"""Files as devices, phones and researchers save them."""

import json

import av
import numpy as np
import pytest
from scipy.io import savemat

from bench._damaged_files import save_hdf5_matlab
from bench._device_cases import faults, read_cases
from heartwire.host.files import Gap, choose_channels, open_signal
from heartwire.support.errors import InputError

VALUES = np.round(400 * np.sin(np.arange(1200) / 3) + 0.001 * np.arange(1200), 3)
CODES = np.rint(VALUES + 512)


def rows(form, values=VALUES):
    return [form.format(v=v, i=i, t=i / 250, ms=4 * i, seq=i % 16) + "\n" for i, v in enumerate(values)]


def text(form, values=VALUES):
    return "".join(rows(form, values))


@pytest.fixture
def opened(tmp_path):
    def open_content(content, rate=None, name="a.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_signal(tmp_path / name, rate=rate)

    return open_content


def apple(rate, lead, unit):
    return f'Name,Jane Roe\nDate of Birth,"2 Feb 1985"\nDevice,"Watch6,1"\n{rate}\n\n\n{lead}\n{unit}\n\n'


def opensignals(*devices):
    described = {
        f"device {k}": {
            "position": k,
            "sampling rate": 250,
            "column": ["nSeq", "DI", *names],
            "sensor": sensors,
        }
        for k, (names, sensors) in reversed(list(enumerate(devices)))
    }
    return f"# OpenSignals Text File Format. Version 1\n# {json.dumps(described)}\n# EndOfHeader\n"


ENGLISH = apple("Sample Rate,511,992 hertz", "Lead,Lead I", "Unit,µV")
BIOPAC = "roe.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG (.5 - 35 Hz)\nmV\n"
#: The content, and the rate and name of its ECG.
DEVICES = {
    "apple": (ENGLISH + text("{v}"), 511.992, "Lead I"),
    "apple, commas": (ENGLISH + text("{v:g}").replace(".", ","), 511.992, "Lead I"),
    "apple, empty column": (
        (ENGLISH + text("{v}").replace(".", ",")).replace("\n", ",\n"),
        511.992,
        "Lead I",
    ),
    "apple, three decimals": (ENGLISH + text("{v:.3f}").replace(".", ","), 511.992, "Lead I"),
    "apple, Japanese": (
        apple("サンプルレート,512ヘルツ", "誘導,第I誘導", "単位,µV") + text("{v}"),
        512,
        "Lead I",
    ),
    "apple, quoted": (
        apple('Fréquence,"512,469 hertz"', "Dérivation,Dérivation I", "Unité,µV")
        + text('"{v}"').replace(".", ","),
        512.469,
        "Lead I",
    ),
    "opensignals": (opensignals((["A1", "A2"], ["RAW", "ECG"])) + text("{seq}\t0\t{i}\t{v}\t"), 250, "A2"),
    "opensignals, two devices": (
        opensignals((["A1"], ["EMG"]), (["CH1"], ["ECGBIT"])) + text("{seq}\t0\t{i}\t{seq}\t1\t{v}"),
        250,
        "CH1",
    ),
    "biopac": (BIOPAC + "min\tCH1\tCH2\t\n\t1200\t1200\t\n" + text("0.0\t{ms}\t{v}\t"), 250, "CH2"),
    "biopac, no times": (BIOPAC + "CH1,CH2,\n1200,1200,\n" + text("{t},{v},"), 250, "CH2"),
    "rdsamp": ("Record 1\n'sample interval','MLII'\n'0.00277778 sec','mV'\n" + text("{i},{v}"), 360, "MLII"),
    "longer rows": ("time,ecg,hr,rr\n" + text("{t},{v}").replace("5\n", "5,72,833\n"), 250, "ecg"),
    "shorter rows": ("time,ecg,hr\n" + text("{t},{v},72").replace("5,72\n", "5\n"), 250, "ecg"),
    "missing times": (
        "time_s,ecg\n" + text("{t},{v}").replace("\n0.0,", "\n,").replace("\n2.2,", "\n,"),
        250,
        "ecg",
    ),
    "missing time, no heading": (text("{t},{v}").replace("\n2.2,", "\n,"), 250, "channel 0"),
    "labels": ("fs = 250 Hz\nStarting\n" + text("time_ms:{ms}, ECG:{v}, Temp:36"), 250, "ECG"),
    "a line for each label": (text(">millis:{ms}\n>ecg:{v}"), 250, "ecg"),
    "a rare label": (
        "Sample rate: 250\n" + text("ECG = {v} mV").replace("5 mV\n", "5 mV\nBPM = 72\n"),
        250,
        "ECG",
    ),
    "json lines": (text('{{"time_s": {t}, "ecg": {v}}}'), 250, "ecg"),
    "serial monitor": ("fs: 250\n" + text("10:15:02.123 -> {v}"), 250, "channel 0"),
    "a row for each channel": (
        "time" + text(",{t}").replace("\n", "") + "\nECG" + text(",{v}").replace("\n", ""),
        250,
        "ECG",
    ),
    "stamped in bursts": (
        "%Sample Rate = 250 Hz\nECG,Timestamp\n"
        + "".join(f"{v},{1.7e9 + i // 50 * 0.2}\n" for i, v in enumerate(VALUES)),
        250,
        "ECG",
    ),
    "withings": (
        'date,type,frequency,signal\n2021-03-04T09:00:00+01:00,Electrocardiogram,300,"['
        + ",".join(map(str, VALUES))
        + ']"\n',
        300,
        "ECG",
    ),
    "withings, from a spreadsheet": (
        "Export\n\ntype;frequency;signal\nElectrocardiogram;3.0E+02;" + ",".join(map(str, VALUES)),
        300,
        "ECG",
    ),
    "grouped rate": ("Sampling rate: 1,000 Hz\n" + text("{v}"), 1000, "channel 0"),
    "lead-off channel": ("t,ECG lead off,ECG\n" + text("{t},{seq},{v}"), 250, "ECG"),
}


@pytest.mark.parametrize("device", DEVICES)
def test_a_devices_text_needs_no_flags(opened, device):
    content, rate, name = DEVICES[device]
    with choose_channels(opened(content), [], "ecg") as ecg:
        assert (ecg.rate, ecg.names, ecg.gaps) == (rate, (name,), [])
        np.testing.assert_array_equal(ecg.read()[:, 0], VALUES)


@pytest.mark.parametrize("last", ["Einheit,Mikrovolt", "Ableitung,Ableitung I"])
def test_an_unknown_field_above_decimal_commas_does_not_head_two_columns(opened, last):
    with opened(f"Messrate,512 Hertz\n\n{last}\n\n" + "155,105\n158,09\n-12,5\n" * 50) as source:
        assert source.read(0, 3).tolist() == [[155.105], [158.09], [-12.5]]


def test_a_second_column_may_be_padded_with_zeros(opened):
    with opened("fs = 250 Hz\nECG,Resp\n" + "155,105\n158,009\n" * 50) as source:
        assert source.read(0, 2).tolist() == [[155, 105], [158, 9]]


def test_a_rounded_minus_zero_does_not_outweigh_two_headings(opened):
    with opened("fs = 250 Hz\nECG,Resp\n" + "155,105\n-0,9\n" * 50) as source:
        assert source.read(0, 2).tolist() == [[155, 105], [0, 9]]


def test_a_channel_answers_to_its_sensor(opened):
    with choose_channels(opened(DEVICES["opensignals"][0]), ["ecg"], "ecg") as ecg:
        assert ecg.names == ("A2",)


@pytest.mark.parametrize("separator", [" ", ",", ", ", "\t", ";"])
def test_one_long_row(opened, separator):
    with opened("[" + separator.join(map(str, VALUES)) + "]", 250) as source:
        np.testing.assert_array_equal(source.read(), VALUES[:, None])


def test_a_first_column_that_repeats_a_time_is_still_the_time(opened):
    with opened(text("{ms},{v:.0f}", CODES).replace("\n44,", "\n40,"), 250) as source:
        np.testing.assert_array_equal(source.read(), CODES[:, None])


@pytest.mark.parametrize(("first", "last"), [(300, 550), (0, 750), (1000, 1200)])
@pytest.mark.parametrize(
    ("form", "mark"), [("{v:.0f}", "!"), ("ECG:{v:.0f}", "Leads off!"), ("{t},{v:.0f}", "{t},lead off")]
)
def test_lead_off_marks_are_a_gap(opened, form, mark, first, last):
    lines = rows(form, CODES)
    expected = CODES.copy()
    lines[first:last] = rows(mark)[first:last]
    expected[first:last] = np.nan
    with opened(("t,ecg\n" if "{t}" in form else "") + "".join(lines), 250) as source:
        np.testing.assert_array_equal(source.read()[:, 0], expected)
        assert source.gaps == [Gap(first / 250, (last - first) / 250, "missing samples")]


def test_lead_off_marks_among_timed_rows_leave_the_gap_that_the_times_show(opened):
    lines = rows("{t},{v}")
    lines[250:500] = ["!\n"] * 3
    with opened("t,ecg\n" + "".join(lines)) as source:
        assert (source.rate, source.gaps) == (250, [Gap(1, 1, "missing samples")])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            opensignals((["A1", "A2"], ["RAW", "ECG"])) + text("{seq}\t{v}"),
            "names 4 columns, but its rows have 2",
        ),
        (ENGLISH + text("{v}").replace(".", ";"), "names 1 column, but its rows have 2"),
        (text("ECG:{v}") + "512\n", "line 1201: '512' has no label"),
        ("1 2 " * 300 + "\n" + "1 2 " * 400, "lines of 600 and of 800 values"),
        ("time_s,x\n0,1\n" + text(",{v}"), "time"),
    ],
    ids=["columns", "split by a spreadsheet", "label", "rows", "times"],
)
def test_text_that_contradicts_itself_is_refused(opened, content, message):
    with pytest.raises(InputError, match=message):
        opened(content)


TIMES = np.arange(1200) / 250
ARRAYS = {
    "4.mat": lambda path: savemat(path, {"ecg": VALUES, "Fs": 250}, format="4"),
    "5.mat": lambda path: savemat(path, {"t": TIMES, "ecg": VALUES, "beats": TIMES[:9]}, do_compression=True),
    "struct.mat": lambda path: savemat(path, {"rec": {"name": "Roe", "samplingRate": 250, "ecg": VALUES}}),
    "biopac.mat": lambda path: savemat(
        path, {"data": np.c_[CODES, VALUES], "labels": ["RSP", "ecg"], "isi": 4, "isi_units": "ms"}
    ),
    "7.3.mat": lambda path: save_hdf5_matlab(path, {"ecg": VALUES, "fs": 250.0}),
    "named.npz": lambda path: np.savez_compressed(path, ecg=VALUES, sample_rate=250),
    "fields.npy": lambda path: np.save(path, np.rec.fromarrays([TIMES, VALUES], names="time,ecg")),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays_with_their_names_and_rate(tmp_path, name):
    ARRAYS[name](path := tmp_path / name)
    with choose_channels(open_signal(path), [], "ecg") as ecg:
        assert (ecg.rate, ecg.names) == (250, ("ecg",))
        np.testing.assert_array_equal(ecg.read()[:, 0], VALUES)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match="cut short or damaged"):
        open_signal(path)


@pytest.mark.parametrize(
    "array", [np.c_[VALUES, CODES], np.array([VALUES, CODES], ">f8")], ids=["tall", "wide"]
)
def test_a_bare_array_needs_its_rate(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match="--rate"):
        open_signal(tmp_path / "a.npy")
    with open_signal(tmp_path / "a.npy", rate=250) as source:
        np.testing.assert_array_equal(source.read(), np.c_[VALUES, CODES])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}]), "Python objects"),
        (VALUES * 1j, "real numbers"),
        (np.ones((3, 4, 5)), "no vector or matrix"),
    ],
)
def test_arrays_that_are_no_recording(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        open_signal(tmp_path / "a.npy", rate=250)


TONES = 0.5 * np.sin(2 * np.pi * np.arange(48_000)[:, None] / 16_000 * [100, 170])


def encode(path, codec, container=None, **options):
    with av.open(path, "w", container, options) as media:
        stream = media.add_stream(codec, rate=16_000, layout="stereo")
        frame = av.AudioFrame.from_ndarray(TONES.T.astype(np.float32, order="C"), "fltp", "stereo")
        frame.sample_rate = 16_000
        frame.pts = 0
        media.mux([*stream.encode(frame), *stream.encode(None)])
    return path


@pytest.mark.parametrize("codec", ["aac", "alac"])
def test_m4a_keeps_its_channels_level_and_timing(tmp_path, codec):
    with open_signal(encode(tmp_path / "a.m4a", codec)) as source:
        assert (source.rate, source.duration) == (16_000, pytest.approx(3, abs=0.07))
        np.testing.assert_allclose(source.read(4000, 40_000), TONES[4000:40_000], atol=0.05)


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [("a.aac", "aac", {}), ("a.aac", "aac", {"write_id3v2": "1"}), ("a.webm", "libopus", {})],
)
def test_other_sound_from_phones(tmp_path, name, codec, options):
    with open_signal(encode(tmp_path / name, codec, **options)) as source:
        second = source.read(source.rate, 2 * source.rate)
        assert np.abs(np.fft.rfft(second, axis=0)).argmax(axis=0).tolist() == [100, 170]


@pytest.mark.parametrize("options", [{}, {"movflags": "faststart"}])
def test_an_m4a_cut_short_is_refused(tmp_path, options):
    whole = encode(tmp_path / "a.m4a", "aac", **options).read_bytes()
    (tmp_path / "a.m4a").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="cut short"):
        open_signal(tmp_path / "a.m4a")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.acq", b"\0\0-\0" + bytes(999), "AcqKnowledge format that Heartwire does not read"),
        ("a", bytes(128) + b"DICM" + bytes(99), "DICOM format"),
        ("a.xml", b'<?xml version="1.0"?>\n<digits>\n1\n2\n3\n</digits>', "XML format"),
        ("a.xyz", bytes(range(32)) * 30, "not a recording in a format that Heartwire reads"),
    ],
    ids=["acq", "dicom", "xml", "unknown"],
)
def test_an_unread_format_is_named_and_not_called_damaged(opened, name, content, message):
    with pytest.raises(InputError, match=message) as raised:
        opened(content, name=name)
    assert "damaged" not in str(raised.value).rpartition(name + " ")[2]


@pytest.mark.parametrize("form", ["{v}", "{t},{v}", "{t} {v}", "{t};{v};{seq}"])
@pytest.mark.parametrize(
    "title",
    [
        "Name,Jane Roe",
        "Patient;Roe;1985",
        "Patient: Roe",
        "Patient Roe",
        "Phone,+44 20 1985 0958",
        "# Subject=Roe",
        "Date of Birth,2 Feb 1985",
        "Roe,02.02.1985",
        "Geburtsdatum;1985-02-02",
        "ECG of Jane Roe",
        "ECG (Jane Roe)",
        "Name,Roe\nUnit,mV",
        "Signal: ECG; Patient name: Roe",
        "Patient,Jane Roe,ECG",
    ],
)
def test_a_personal_field_never_becomes_a_name_or_a_unit(opened, title, form):
    with opened(f"{title}\n" + text(form), 250) as source:
        assert "Roe" not in repr((source.names, source.units)) and "1985" not in repr(source.names)
        np.testing.assert_array_equal(source.read()[:, 0], VALUES)


def test_a_personal_column_is_no_channel(opened):
    with opened("patient_id,Age (years),phone,time,ECG\n" + text("4711,38,5550123,{t},{v}")) as source:
        assert source.names == ("ECG",)


@pytest.mark.parametrize("heading", ["phone,stethoscope", "stethoscope,phone", "Phone,Laptop"])
def test_a_phone_may_be_a_microphone(opened, heading):
    with opened(f"{heading}\n" + text("{v},{seq}"), 250) as source:
        assert source.names == tuple(heading.split(","))


def test_several_recordings_in_cells_are_a_channel_each(opened):
    cells = [",".join(map(str, values)) for values in (VALUES, CODES[:600])]
    with opened("type,frequency,signal\n" + "".join(f'ECG,300,"{cell}"\n' for cell in cells)) as source:
        assert (source.rate, source.names) == (300, ("ECG 0", "ECG 1"))
        np.testing.assert_array_equal(source.read(0, 600), np.c_[VALUES, CODES][:600])


def test_every_devices_file_gives_its_right_result(data):
    if not (data / "devices" / "cases.tsv").is_file():
        pytest.skip("the recordings have no devices/cases.tsv")
    cases = read_cases(data / "devices")
    assert cases and {case.file: wrong for case in cases if (wrong := faults(data / "devices", case))} == {}

"""XDF and AcqKnowledge files, written here byte by byte."""

import struct

import numpy as np
import pytest

from heartwire.host.files import Gap, choose_channels, open_signal
from heartwire.support.errors import InputError, ToolError

ECG = np.rint(400 * np.sin(np.arange(2600) / 3))


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, kind, rate, times, values, labels=()):
    """A stream's header and samples, as the XDF specification lays them out."""
    is_text = isinstance(values[0], str)
    channels = "".join(
        f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
    )
    header = (
        f"<info><name>{kind} device</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{len(labels) or 1}</channel_count><desc><channels>{channels}</channels></desc>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format></info>"
    )
    chunks = [chunk(2, struct.pack("<I", number) + header.encode())]
    for time, value in zip(times, values, strict=True):
        sample = bytes([1, len(value)]) + value.encode() if is_text else np.float32(value).tobytes()
        chunks.append(chunk(3, struct.pack("<IBBBd", number, 1, 1, 8, time) + sample))
    return b"".join(chunks)


@pytest.fixture
def xdf(tmp_path):
    kept = np.r_[:1300, 1365:2600]
    streams = [
        stream(1, "EEG", 200, 5002 + np.arange(1000) / 200, np.ones((1000, 2)), ["Fz", "Cz"]),
        stream(2, "ECG", 130, 5000 + kept / 130, ECG[kept]),
        stream(3, "Markers", 0, [5003.5], ["stand up"]),
    ]
    path = tmp_path / "session.xdf"
    path.write_bytes(b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams))
    return path


def test_xdf_keeps_each_streams_rate_and_time_and_its_markers(xdf):
    with open_signal(xdf) as source:
        assert (source.names, source.units) == (("ECG", "Fz", "Cz"), ("", "µV", "µV"))
        ecg = choose_channels(source, [], "ecg")
        assert (ecg.rate, ecg.gaps, ecg.markers) == (
            130,
            [Gap(10, 0.5, "missing samples")],
            [(3.5, "stand up")],
        )
        np.testing.assert_array_equal(ecg.read(1365)[:, 0], ECG[1365:])
        assert source.select([1]).gaps == [Gap(0, 2, "missing samples")]
        assert source.read().shape == (4000, 3)


def test_an_xdf_that_is_cut_short_says_so(xdf, caplog):
    xdf.write_bytes(xdf.read_bytes()[:-1003])
    with open_signal(xdf):
        assert "cut short or damaged, so some of its samples are missing" in caplog.text
    xdf.write_bytes(xdf.read_bytes()[:100])
    with pytest.raises(InputError, match="cut short or damaged"):
        open_signal(xdf)


@pytest.fixture
def acq(tmp_path):
    """Revision 38 of BIOPAC's layout: an ECG at 500 Hz, breathing at half that, and one marker."""

    def channel(order, name, unit, count, divider):
        fields = struct.pack("<ih40s22x20siddh", 252, order, name, unit, count, 0.5, 1.0, order)
        return fields.ljust(250, b"\0") + struct.pack("<h", divider)

    graph = struct.pack("<hiih4xd", 0, 38, 2000, 2, 2.0).ljust(2000, b"\0")
    channels = channel(1, b"RSP100C", b"Volts", 1300, 2) + channel(2, b"ECG100C", b"mV", 2600, 1)
    foreign_and_types = struct.pack("<6h", 4, 0, 2, 2, 2, 2)
    samples = np.column_stack([np.arange(1300), ECG[::2], ECG[1::2]]).astype("<i2").tobytes()
    markers = struct.pack("<iii4h", 18, 1, 750, 0, 0, 0, 5) + b"cycle\0"
    (tmp_path / "a.acq").write_bytes(graph + channels + foreign_and_types + samples + markers)
    return tmp_path / "a.acq"


def test_acq_keeps_each_channels_rate_and_scale_and_its_markers(acq):
    pytest.importorskip("bioread")
    with open_signal(acq) as source:
        ecg = choose_channels(source, [], "ecg")
        assert (ecg.rate, ecg.names, ecg.units, ecg.markers) == (500, ("ECG100C",), ("mV",), [(1.5, "cycle")])
        np.testing.assert_array_equal(ecg.read()[:, 0], ECG / 2 + 1)
        assert source.select([0]).rate == 250
    acq.write_bytes(acq.read_bytes()[:4000])
    with pytest.raises(InputError, match="cut short"):
        open_signal(acq)


def test_acq_without_the_extra_names_the_cure(acq, monkeypatch):
    monkeypatch.setattr("heartwire.host.files.lab.biopac.find_spec", lambda name: None)
    with pytest.raises(ToolError, match="pip install bioread"):
        open_signal(acq)

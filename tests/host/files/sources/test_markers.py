"""Markers, from the capture's log to the report and the exports."""

import csv
import html

import edfio
import numpy as np
import pytest
import wfdb
from _streams import pcg_stream

from heartwire.host.capture_file import CaptureWriter
from heartwire.host.files import Marker, open_signal
from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import HeartwireError, InputError
from heartwire.systems import decode

NAMES = ["=SUM(A1)", "a;@b", '</script><img src=x onerror="document.title=1">', "-5 °C, 心"]
MARKERS = [Marker(1.25 + n, name) for n, name in enumerate(NAMES)]


@pytest.fixture
def folder(tmp_path):
    """A capture of five seconds, as a recorder that was killed leaves it."""
    (tmp_path / "taken").mkdir()
    writer = CaptureWriter(tmp_path / "taken/capture.bin")
    writer.write(pcg_stream(np.rint(2048 + 1000 * synthesize(5).stereo).astype(np.uint16)))
    for marker in reversed(MARKERS):
        writer.mark(marker)
    writer.close()
    with pytest.raises(HeartwireError, match="has ended"):
        writer.mark(MARKERS[0])
    with (tmp_path / "taken/capture.log").open("a") as log:
        log.write('{"marker": "no time", "time_s": NaN}\n{"marker": "cut sho')
    return tmp_path / "taken"


def test_they_reach_the_report_and_every_export_as_text(folder, heartwire, tmp_path):
    with decode(folder, output=folder) as result:
        assert result.markers == result.signal.markers == MARKERS
        assert "4 markers" in result.headline
    out = tmp_path / "out"
    formats = [f"--export={kind}" for kind in ("csv", "wav", "wfdb", "edf")]
    done = heartwire("analyze", folder, "--signal", "pcg", *formats, "-o", out)
    assert done.code == 0, done.err
    for page in (folder / "report.html", out / "report.html"):
        text = page.read_text(encoding="utf-8")
        assert "<img src=x" not in text and all(name in html.unescape(text) for name in NAMES)
    for table in (folder / "markers.csv", out / "signal_markers.csv"):
        for delimiter in ",;":
            rows = csv.reader(table.read_text(encoding="utf-8").splitlines(), delimiter=delimiter)
            assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
    assert (out / "signal_markers.csv").read_bytes() == (folder / "markers.csv").read_bytes()
    noted = [(time_s, f"Marker: {name}") for time_s, name in MARKERS]
    notes = wfdb.rdann(str(out / "signal"), "beats")
    texts = [text.encode("latin-1").decode() for text in notes.aux_note]
    assert set(noted) <= set(zip(notes.sample / 2000, texts, strict=True))
    assert set(noted) <= {(note.onset, note.text) for note in edfio.read_edf(out / "signal.edf").annotations}


def test_one_beyond_the_end_moves_to_the_end(folder):
    with (folder / "capture.log").open("a") as log:
        log.write('\n{"marker": "late\\u0000\\n one", "time_s": 60}\n')
    assert decode(folder, analysis=False).markers[-1] == (5, "late one")


def test_the_list_may_be_edited_in_a_spreadsheet(folder, caplog):
    decode(folder, output=folder, analysis=False).close()

    def read(text):
        (folder / "markers.csv").write_text(text, encoding="utf-8-sig")
        with open_signal(folder) as source:
            return source.markers

    assert read("Trial 3\r\nName; Time (s)\r\nStanding;3,5\r\n;\r\n'=x;1\r\n") == [
        (1, "=x"),
        (3.5, "Standing"),
    ]
    assert read("my,own\nfile,here") == [] and "is ignored" in caplog.text
    with pytest.raises(InputError, match="line 2: a marker needs a time"):
        read("time_s,name\nsoon,x")
    with pytest.raises(InputError, match="newer format"):
        read("time_s,name,format_version\n1,x,2")

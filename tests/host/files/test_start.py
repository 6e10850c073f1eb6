"""A recording's start time, from each format to each export."""

import shutil
from datetime import UTC, datetime, time, timedelta, timezone
from pathlib import Path

import edfio
import numpy as np
import pyedflib
import pytest
import wfdb

from heartwire.host.files import ArraySource, Gap, export, open_signal, resampled
from heartwire.host.jobs import analyze_file, denoise_file
from heartwire.support.errors import ParameterError
from heartwire.systems import decode

FIXTURES = Path(__file__).parents[2] / "fixtures/v1"
START = datetime(2024, 3, 1, 9, 30, 5, 250_000)
ZONED = START.replace(tzinfo=timezone(timedelta(hours=1)))


def source(start, **options):
    return ArraySource(np.sin(np.arange(900) / 9), 250, ["ECG"], start=start, **options)


def start_of(path):
    with open_signal(path) as opened:
        return resampled(opened.select([0]), 100).start


@pytest.mark.parametrize("form", ["wav", "wfdb", "edf", "csv"])
@pytest.mark.parametrize("start", [START, ZONED, datetime(1999, 12, 31), time(23, 59, 7), None], ids=str)
def test_an_export_keeps_the_start(tmp_path, form, start):
    expected = START if start is ZONED and form in ("wfdb", "edf") else start
    assert start_of(export(source(start), tmp_path, form)[0]) == expected


def test_denoising_keeps_the_start(tmp_path):
    with denoise_file(
        export(source(START), tmp_path / "a.wav")[0], tmp_path / "b.wav", channels=[0]
    ) as cleaned:
        assert cleaned.start == START


def test_other_tools_read_the_start_and_beats_keep_their_place(tmp_path):
    given = source(START, gaps=[Gap(2, 0.5, "link")])
    export(given, tmp_path / "a.hea")
    assert wfdb.rdheader(str(tmp_path / "a")).base_datetime == START
    (path,) = export(given, tmp_path / "a.edf", beats=([1.0], ["R"]))
    assert edfio.read_edf(path).startdatetime == START
    with pyedflib.EdfReader(str(path)) as file:
        assert file.getStartdatetime().replace(microsecond=0) == START.replace(microsecond=0)
        assert file.readAnnotations()[0][0] == pytest.approx(1.0)
    with open_signal(path) as back:
        assert (back.length, back.gaps) == (900, given.gaps)


def test_a_date_that_edf_cannot_hold_is_left_out_with_a_warning(tmp_path, caplog):
    assert start_of(export(source(START.replace(year=2150)), tmp_path, "edf")[0]) == START.time()
    assert "2150-03-01" in caplog.text


@pytest.mark.parametrize(
    ("ending", "start"),
    [
        ("9:5:0 1/3/1989", datetime(1989, 3, 1, 9, 5)),
        ("13:05:00 0/0/0", time(13, 5)),
        ("0:0:0", None),
        ("25:61:00 01/03/1989", None),
        ("noon", None),
    ],
)
def test_a_wfdb_header_s_unusual_start(tmp_path, ending, start):
    header = export(source(None), tmp_path / "a.hea")[0]
    header.write_text(header.read_text().replace("\n", f" {ending}\n", 1))
    assert start_of(header) == start


@pytest.mark.parametrize(
    ("title", "stamp", "start"),
    [
        ("", lambda at: (ZONED + timedelta(seconds=at)).isoformat(timespec="milliseconds"), ZONED),
        ("", lambda at: round(1000 * (ZONED.timestamp() + at)), ZONED.astimezone(UTC)),
        ("Recorded Date,2024-03-01 09:30:05.25 +0100\n", lambda at: at, ZONED),
        ("Date of Birth,1985-03-01 00:00:00\n", lambda at: at, None),
        ("", lambda at: f"03/01/2024 09:30:{at:06.3f}", None),
    ],
)
def test_a_table_s_start_reaches_the_export_of_its_analysis(tmp_path, title, stamp, start):
    (path := tmp_path / "a.csv").write_text(
        f"{title}time,ECG\n" + "".join(f"{stamp(n / 250)},{n % 7}\n" for n in range(300))
    )
    analyze_file(path, tmp_path / "out", signal="ecg", exports=["wav"], report=False)
    assert start_of(tmp_path / "out/signal.wav") == start


def test_the_stored_start_of_a_table_holds_only_while_its_length_does(tmp_path):
    assert start_of(FIXTURES / "export.csv") == ZONED
    shutil.copy(FIXTURES / "export_start.csv", tmp_path)
    (tmp_path / "export.csv").write_text((FIXTURES / "export.csv").read_text() + "0.012000,4\n")
    assert start_of(tmp_path / "export.csv") is None


def test_a_decoded_capture_starts_when_its_log_says(tmp_path):
    shutil.copy(FIXTURES / "capture.bin", tmp_path)
    (tmp_path / "capture.log").write_text(f'{{"format_version": 1, "started": "{ZONED.isoformat()}"}}\n')
    with decode(tmp_path / "capture.bin", output=tmp_path / "out", analysis=False) as result:
        assert result.signal.start == start_of(tmp_path / "out") == ZONED


def test_a_start_must_be_a_time():
    with pytest.raises(ParameterError, match="start must be"):
        source("yesterday")

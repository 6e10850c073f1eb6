"""Text tables, as loggers, spreadsheets and people write them."""

import gzip

import numpy as np
import pytest

from heartwire.host.files import Gap, open_signal
from heartwire.host.files.text import table
from heartwire.support.errors import InputError

VALUES = np.round(1500 * np.sin(np.arange(600)), 2)


def rows(form, rate=250, start=0.0):
    return "".join(
        form.format(t=start + i / rate, v=v, i=i, ms=i * 1000 / rate) + "\n" for i, v in enumerate(VALUES)
    )


PLAIN = "time_s,ECG (mV)\n" + rows("{t:.3f},{v}")
GERMAN = "Zeit;ECG [mV]\n" + rows("{t:.3f};{v:,.2f}").translate(str.maketrans(".,", ",."))


@pytest.fixture(params=["one chunk", "many chunks"])
def opened(request, tmp_path, monkeypatch):
    if request.param == "many chunks":
        monkeypatch.setattr(table, "_CHUNK_CHARACTERS", 2000)

    def open_content(content, rate=None):
        (tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_signal(tmp_path / "a.csv", rate=rate)

    return open_content


SPELLINGS = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(PLAIN.encode()),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "blank rows": PLAIN.replace("\n", "\n \n") + ",\n,\n",
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "bars": PLAIN.replace(",", " | "),
    "german": GERMAN,
    "sep line": "sep=;\n" + GERMAN,
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": "t,ECG (mV)\n" + rows('"{t:.3f}","{v}"').replace(".", ","),
    "title": "Ward 3, bed 2\nExported,2024-03-05\nGain,200\n\n" + PLAIN,
    "footer": PLAIN + "Total,12.5\nEnd of export\n",
    "unfinished row": PLAIN + "2.40",
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "a missing time": PLAIN.replace("2.200,", ","),
    "minus sign": PLAIN.replace("-", "−"),
    "numpy": "# t ECG(mV)\n" + rows("{t:.18e} {v:.18e}"),
    "pandas": ",time,ECG (mV)\n" + rows("{i},{t},{v}"),
    "milliseconds": "ECG (mV),timeMs\n" + rows("{v},{ms:.0f}"),
    "unix milliseconds": "timestamp,ECG (mV)\n" + rows("170000000{ms:04.0f},{v}"),
    "units in cells": "time,ECG\n" + rows("{ms:.0f} ms,{v} mV"),
    "physionet": "'Elapsed time','ECG'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:{t:06.3f}',{v}"),
    "iso": "when,ECG (mV)\n" + rows("2024-03-05T10:00:{t:06.3f}+01:00,{v}"),
    "midnight": "when,ECG (mV)\n"
    + rows("{t:06.3f},{v}", start=59)
    .replace("\n60.", "\n06/03/2024 00:00:00.")
    .replace("\n61.", "\n06/03/2024 00:00:01.")
    .replace("\n59.", "\n05/03/2024 23:59:59.")
    .replace("59.000", "05/03/2024 23:59:59.000", 1),
    "notes": "time,ECG (mV),note\n" + rows('{t:.3f},{v},"at rest,\nlying"'),
    "empty notes": "time,ECG (mV),note\n" + rows("{t:.3f},{v},")[:-1] + "cough\n",
    "stated rate": "Name,Test\nSample Rate,250 hertz\n\nECG (mV)\n" + rows("{v}"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_recording(opened, spelling):
    with opened(SPELLINGS[spelling]) as source:
        assert (source.rate, source.names, source.units, source.gaps) == (250, ("ECG",), ("mV",), [])
        np.testing.assert_array_equal(source.read()[:, 0], VALUES)


@pytest.mark.parametrize(
    ("content", "rate"),
    [
        (rows("{t:.3f},{v}"), None),
        (rows("{v}"), 250),
        (rows("{v}").replace(".", ","), 250),
        (rows("{i},{v}"), 250),
        (",0\n" + rows("{i},{v}"), 250),
        ("time,x\n" + rows("0,{v}"), 250),
    ],
    ids=["time", "one column", "decimal commas", "row numbers", "pandas", "rate overrides"],
)
def test_columns_with_no_names_or_no_times(opened, content, rate):
    with opened(content, rate) as source:
        assert source.rate == 250
        np.testing.assert_array_equal(source.read(), VALUES[:, None])


@pytest.mark.parametrize(("name", "encoding"), [("Dérivation", "cp1252"), ("Отведение грудное", "cp1251")])
def test_names_in_a_code_page(opened, name, encoding):
    with opened(PLAIN.replace("ECG", name).encode(encoding)) as source:
        assert source.names == (name,)


@pytest.mark.parametrize("rate", [128, 360, 800, 950, 1000, 4000])
def test_rounded_times_give_the_round_rate_and_no_gaps(opened, rate):
    with opened("t,x\n" + "".join(f"{i / rate:.3f},{i % 7}\n" for i in range(5 * rate))) as source:
        assert (source.rate, source.length) == (rate, 5 * rate)


@pytest.mark.parametrize("rate", [100, 360, 1000])
def test_lost_rows_and_empty_cells_are_gaps(opened, rate):
    expected = np.arange(4.0 * rate) % 7
    lines = [f"{i / rate:.3f},{'' if i == 10 else value}\n" for i, value in enumerate(expected)]
    del lines[2 * rate : 3 * rate], lines[rate]
    expected[np.r_[10, rate, 2 * rate : 3 * rate]] = np.nan
    with opened("t,x\n" + "".join(lines)) as source:
        np.testing.assert_array_equal(np.concatenate(list(source.blocks(77)))[:, 0], expected)
        assert source.gaps[1:] == [Gap(1, 1 / rate, "missing samples"), Gap(2, 1, "missing samples")]


def test_rows_stamped_on_arrival_have_no_gaps(opened):
    late = np.repeat(np.random.default_rng(0).uniform(0, 0.03, 200), 10)
    times = 1.7e9 + np.arange(2000) // 10 * 0.04 + late + np.arange(2000) % 10 * 1e-5
    with opened("timestamp,x\n" + "".join(f"{t:.6f},{i % 7}\n" for i, t in enumerate(times))) as source:
        assert (source.rate, source.length) == (pytest.approx(250, rel=0.005), 2000)


FAULTS = {
    "no time column; give its sample rate with --rate": rows("{v}"),
    "does not say its unit": "time,x\n" + rows("{ms:.0f},{v}"),
    "line 2: 'about 3' in column 'ECG' is not a number": PLAIN.replace("0.000,0.0", "0.000,about 3"),
    "line 3: 'see note' in column 'ECG'": PLAIN.replace("0.004,1262.21", "0.004,see note"),
    "line 552: 'inf' in column 'ECG' is infinite": PLAIN.replace(f"2.200,{VALUES[550]}", "2.200,inf"),
    "line 552: 3 values where the other rows have 2": PLAIN.replace("2.200,", "2.200,5,"),
    "line 552: '2.2' in column 'Zeit'": GERMAN.replace("2,200;", "2.2;"),
    "time runs backwards after 551 rows": PLAIN.replace("2.200,", "2.300,"),
    "not evenly spaced": "t,x\n" + "".join(f"{i / 100 + (i / 600) ** 2:.4f},{i % 7}\n" for i in range(600)),
    "times do not advance": "time_s,x\n" + rows("0,{v}"),
    "may be one number with a decimal comma or two": "12,5\n13,1\n11,7\n",
    "may be a decimal mark or a thousands separator": "x\ty\n" + "1,234\t2,345\n" * 9,
    "the '.' in '1.000' may be": "time_ms;x\n1.000;2.048\n1.004;3.310\n",
    "line 2: 'about 1.5'": "Sample rate 250 Hz\nabout 1.5\n" + rows("{v}"),
    "only times": "time\n" + rows("{t}"),
    "no rows of numbers": "time,x\n",
    "days long": PLAIN + "99999999,1\n",
    "cannot be unpacked": gzip.compress(PLAIN.encode())[:-40],
}


@pytest.mark.parametrize("message", FAULTS)
def test_an_ambiguous_or_spoilt_table_is_refused_with_the_cause(opened, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        opened(FAULTS[message])

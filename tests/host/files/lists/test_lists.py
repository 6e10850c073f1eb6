"""Lists of intervals and of beat times, as devices and people save them."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
import wfdb
from _beat_lists import intervals_ms

import heartwire
from bench._device_cases import faults, read_cases
from heartwire import InputError
from heartwire.host.files import Stated, open_recording
from heartwire.model.world.heartbeat import synthesize

RR = intervals_ms()
END_S = np.cumsum(RR) / 1000


def text(form, rr=RR, kept=slice(None)):
    lines = []
    for index, (ms, t) in enumerate(zip(rr, np.cumsum(rr) / 1000, strict=True)):
        values = {"i": index, "ms": int(ms), "s": ms / 1000, "t": round(t, 3), "n": round(1000 * t)}
        values["iso"] = (datetime(2021, 3, 4, 9) + timedelta(seconds=t)).isoformat(timespec="milliseconds")
        # A phone hears of the beats only once in 975 ms.
        values["unix"] = 1614848400000 + 975 * int(np.ceil(t / 0.975))
        lines.append(form.format(**values) + "\n")
    return "".join(np.array(lines)[kept])


FORMS = {
    "ms": text("{ms}"),
    "s": text("{s}"),
    "heading": "RR (ms)\n" + text("{ms}"),
    "decimal commas": "Nr;RR [s]\n" + text("{i};{s}").replace(".", ","),
    "bluetooth's unit": "RR (1/1024 s)\n" + "".join(f"{1.024 * ms}\n" for ms in RR),
    "time and interval": text("{t:e},{ms:e}"),
    "phone's stamps": "Timestamp\tRR-interval\n" + text("{unix}\t{ms}"),
    "phone's stamps, no heading": text("{unix}\t{ms}"),
    "times with labels": "0.000    N\n" + text("{t:.3f}    N"),
    "units in the cells": "time_s,label,kind,confidence\n0 s,R,normal,1\n" + text("{t} s,R,normal,1"),
    "times": "0\n" + text("{t}"),
    "times in ms": "beat time (ms)\n0\n" + text("{n}"),
    "polar logger": "Phone timestamp;RR-interval [ms]\n" + text("{iso};{ms}"),
    "movesense": "   HeartRate   04.03.21\nAverage,RRData\n" + text("6{s},{ms}"),
    "hrm": "[Params]\r\nDate=20210304\r\nStartTime=9:00:00.0\r\nInterval=238\r\n\r\n[HRData]\r\n"
    + text("{ms}\r"),
    "empatica": "1614848400.000000, IBI\n" + text("{t:f},{s:f}"),
    "one line": ",".join(map(str, RR)),
    "arduino": text("IBI: {ms}"),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="a.txt"):
        (tmp_path / name).write_text(content, newline="")
        return tmp_path / name

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_intervals(saved, form):
    analysis = heartwire.analyze(saved(FORMS[form]))
    assert 1000 * analysis.intervals.length_s == pytest.approx(RR)
    assert analysis.heart_rate_bpm == pytest.approx(60_000 / RR.mean())
    assert analysis.variability.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(RR) ** 2)))
    assert (analysis.gaps, analysis.notices, analysis.summary()["usable_percent"]) == ((), (), 100)


@pytest.mark.parametrize(
    ("heading", "form", "lost"),
    [
        ("1614848400.0, IBI\n", "{t:f},{s:f}", 1),
        ("Timestamp\tRR\n", "{unix}\t{ms}", 5),
        ("", "{t:.3f} N", 4),
    ],
    ids=["exact stamps", "rough stamps", "times"],
)
def test_lost_beats_are_a_gap(saved, heading, form, lost):
    analysis = heartwire.analyze(saved(heading + text(form, kept=np.r_[:100, 100 + lost : 300])))
    (gap,) = analysis.gaps
    assert (gap.start_s, gap.duration_s) == pytest.approx(
        (END_S[99], RR[100 : 100 + lost].sum() / 1000), abs=1.1
    )
    assert analysis.intervals.normal.all() and not analysis.episodes


@pytest.mark.parametrize("mark", [0, np.nan, 7000])
def test_a_mark_for_lost_beats_is_a_gap(mark):
    analysis = heartwire.analyze(np.insert(RR, 100, mark), unit="ms")
    assert len(analysis.gaps) == 1 and 1000 * analysis.intervals.length_s == pytest.approx(RR)


def test_a_short_list_on_one_line(saved):
    analysis = heartwire.analyze(saved(",".join(map(str, RR[:30]))))
    assert 1000 * analysis.intervals.length_s == pytest.approx(RR[:30])


def test_a_list_has_episodes_even_if_its_beats_are_labelled_normal(saved):
    uneven = np.rint(np.random.default_rng(0).uniform(400, 1000, 300))
    analysis = heartwire.analyze(saved(text("{t:.3f} N", uneven)))
    assert [episode.kind for episode in analysis.episodes] == ["irregular"]
    assert analysis.variability.sdnn_ms is None


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text("{ms}", RR / 7), {}, "may be intervals in milliseconds or in samples, or rates"),
        (text("{n}"), {}, "may be milliseconds or sample numbers"),
        ("RR (ms)\n" + text("{s}"), {}, "about 0.9.* ms, which no heart has"),
        ("sample\n" + text("{n}"), {}, "counts in samples"),
        (text("{ms}"), {"unit": "s"}, "no heart has"),
        ("time_s,RR\n" + "".join(f"{k / 4},{ms}\n" for k, ms in enumerate(RR)), {}, "one row for each beat"),
        ("[Params]\nInterval=1\n[HRData]\n" + text("{ms}", RR / 13), {}, "holds only heart rate"),
        (text("{ms}", intervals_ms(900)), {"rate": 130}, "looks like a list of intervals"),
    ],
    ids=["short", "times", "heading", "samples", "option", "resampled", "rates", "rate"],
)
def test_what_is_in_doubt_gets_its_cause(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        heartwire.analyze(saved(content), **options)


@pytest.mark.parametrize(
    ("content", "options", "bpm"),
    [
        (text("{ms}", np.rint(RR / 9)), {"unit": "ms"}, 600),
        (text("{n}"), {"unit": "samples", "rate": 2000}, 133.3),
        (text("{n}"), {"rate": 500}, 33.3),
        (text("{ms}"), {"rate": 130}, 66.7),
    ],
    ids=["a mouse", "samples", "a rate for sample numbers", "a rate that does not apply"],
)
def test_options_settle_the_unit(saved, content, options, bpm):
    assert heartwire.analyze(saved(content), **options).heart_rate_bpm == pytest.approx(bpm, rel=0.005)


@pytest.mark.parametrize("rate", [130, 500])
@pytest.mark.parametrize("hum", [0, 30])
def test_an_ecg_in_the_range_of_intervals_is_no_list(saved, rate, hum):
    ecg = synthesize(20, rate=rate).ecg
    codes = 512 + 200 * ecg / np.ptp(ecg) + hum * np.sin(2 * np.pi * 50 * np.arange(len(ecg)) / rate)
    path = saved(text("{ms}", codes))
    with pytest.raises(InputError, match="give its sample rate"):
        open_recording(path, Stated())
    with open_recording(path, Stated(rate)) as source:
        assert source.length == len(ecg)


def test_a_command_that_needs_samples_says_that_it_was_given_a_list(saved):
    with pytest.raises(InputError, match="is a list of intervals in ms, and holds no signal"):
        heartwire.open_signal(saved(FORMS["ms"]))


def test_annotations_with_no_signal_and_an_array_file(tmp_path):
    samples = np.r_[0, np.cumsum(RR)].astype(int)
    wfdb.wrann("a", "atr", np.r_[0, samples], ["+", *"N" * 100, "V", *"N" * 200], write_dir=str(tmp_path))
    (tmp_path / "a.hea").write_text("a 0 1000 0\n")
    np.save(tmp_path / "a.npy", RR)
    for name in "a.npy", "a.hea", "a.atr":
        analysis = heartwire.analyze(tmp_path / name)
        assert 1000 * analysis.intervals.length_s == pytest.approx(RR)
    assert analysis.summary()["kinds"]["ventricular"] == 1 and analysis.variability.nn_count == 298


def test_our_own_lists_give_back_the_same_results(heartwire, saved, tmp_path):
    source = saved(text("{ms}", np.insert(RR, 100, 0)))
    first = heartwire(
        "analyze", source, "--export=intervals", "--export=audacity", "--json", "-o", tmp_path / "a"
    )
    summary = json.loads(first.out)
    assert summary == json.loads((tmp_path / "a/summary.json").read_text())
    assert "runs on across 1 break" in first.err
    assert np.loadtxt(tmp_path / "a/intervals.txt").tolist() == RR.tolist()
    assert (tmp_path / "a/labels.txt").read_text().splitlines()[1] == f"{END_S[0]:f}\t{END_S[0]:f}\tR"
    again = json.loads(heartwire("analyze", tmp_path / "a/beats.csv", "--json", "-o", tmp_path / "b").out)
    assert again["variability"] == summary["variability"]
    labels = open_recording(tmp_path / "a/labels.txt", Stated())
    assert len(labels.time_s) == summary["beats"]


@pytest.mark.parametrize("folder", ["intervals", "devices_more"])
def test_every_case_gives_its_right_result(data, folder):
    if not (data / folder / "cases.tsv").is_file():
        pytest.skip(f"the recordings have no {folder}/cases.tsv")
    cases = read_cases(data / folder)
    assert cases and {case.file: wrong for case in cases if (wrong := faults(data / folder, case))} == {}

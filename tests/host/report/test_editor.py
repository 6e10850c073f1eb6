"""The beat editor and a study's page, used as a person would in a browser."""

import numpy as np
import pytest
from _beat_lists import intervals_ms, write_ecg

import heartwire
from heartwire.host.jobs import analyze_file

AWKWARD = "<img src=x onerror=alert(1)> #1 100%"


@pytest.fixture
def page(browser):
    """The test fails if the page logs an error or asks for anything but a file."""
    page = browser.new_page(viewport={"width": 1100, "height": 1100})
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "blob:")) or problems.append(request.url)
    )
    yield page
    page.close()
    assert not problems


def point(page, time_s):
    """Where a time lies on the screen, once the viewer shows it."""
    page.locator("#waveform").scroll_into_view_if_needed()
    box = page.locator("#waveform").bounding_box()
    first_s, later_s = page.evaluate("[100, 200].map((offsetX) => viewer.timeAt({ offsetX }))")
    return box["x"] + 100 + 100 * (time_s - first_s) / (later_s - first_s), box["y"] + 100


def drag(page, from_s, to_s):
    page.mouse.move(*point(page, from_s))
    page.mouse.down()
    page.mouse.move(*point(page, to_s), steps=2)
    page.mouse.up()


def saved(page, folder):
    with page.expect_download() as download:
        page.click("#edit-save")
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path


def test_every_kind_of_change_reaches_the_result_and_the_next_page(page, tmp_path):
    write_ecg(tmp_path / "ecg.csv")
    r_s = analyze_file(tmp_path / "ecg.csv", tmp_path / "first").beats.times("R")
    page.goto((tmp_path / "first/report.html").as_uri())
    page.click("#edit")
    page.mouse.click(*point(page, r_s[1]))
    page.keyboard.press("Delete")
    drag(page, r_s[2], r_s[2] + 0.06)
    page.mouse.click(*point(page, r_s[3]))
    page.select_option("#edit-label", label="ventricular")
    page.mouse.dblclick(*point(page, r_s[4] + 0.5))
    page.mouse.click(*point(page, r_s[5]))
    page.click("#edit-delete")
    page.keyboard.press("Control+z")
    page.evaluate("viewer.show(20)")
    page.click("#edit-bad")
    drag(page, 19, 22)
    assert page.inner_text("#edit-status") == "5 changes, not saved yet."
    path = saved(page, tmp_path)
    assert path.name == "ecg.edited.csv"

    # A page of one stretch still holds, and saves, the beats and the changes of the whole recording.
    analyze_file(tmp_path / "ecg.csv", tmp_path / "second", beats=path, start=15)
    page.goto((tmp_path / "second/report.html").as_uri())
    assert "marked bad" in page.inner_text("#changes")
    page.click("#edit")
    analysis = analyze_file(
        tmp_path / "ecg.csv", tmp_path / "third", beats=saved(page, tmp_path), report=False
    )
    assert [edit.action for edit in analysis.edits] == ["deleted", "moved", "relabelled", "added", "bad"]
    expected_s = [r_s[1], r_s[2] + 0.06, r_s[3], r_s[4] + 0.5, 19]
    assert [edit.time_s for edit in analysis.edits] == pytest.approx(expected_s, abs=0.045)
    assert (analysis.edits[1].was_s, analysis.edits[4].duration_s) == pytest.approx((r_s[2], 3), abs=0.015)
    assert (len(analysis.beats.times("R")), analysis.summary()["kinds"]["ventricular"]) == (len(r_s), 1)
    assert not ((analysis.intervals.time_s > 19) & (analysis.intervals.time_s < 22)).any()


def test_a_doubtful_heart_sound_is_found_and_confirmed(page, tmp_path):
    rows = [
        f"{second + 0.3 * k},S{k + 1},{0.3 if (second, k) == (20, 0) else 1}"
        for second in range(40)
        for k in (0, 1)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["time_s,label,confidence", *rows]))
    before = analyze_file(tmp_path / "a.csv", tmp_path / "out")
    page.goto((tmp_path / "out/report.html").as_uri())
    page.click("#edit")
    page.keyboard.press("n")
    page.click("#edit-confirm")
    after = heartwire.analyze(tmp_path / "a.csv", beats=saved(page, tmp_path))
    assert (len(before.intervals), len(after.intervals), after.edits) == (
        37,
        39,
        ((20, "confirmed", None, 0),),
    )


def test_a_lists_missed_beat_is_found_and_added(page, tmp_path):
    rr = intervals_ms(200, swing=10)
    np.savetxt(tmp_path / "a.txt", np.r_[rr[:150], rr[150] + rr[151], rr[152:]], "%d")
    before = analyze_file(tmp_path / "a.txt", tmp_path / "out", window=60)
    page.goto((tmp_path / "out/report.html").as_uri())
    assert "In windows of 60 s" in page.locator("h2").all_inner_texts()
    page.click("#edit")
    page.click("#edit-next")
    page.mouse.dblclick(*point(page, rr[:151].sum() / 1000))
    page.keyboard.press("n")
    assert "no doubtful beat left" in page.inner_text("#edit-status")
    after = heartwire.analyze(tmp_path / "a.txt", beats=saved(page, tmp_path))
    assert (before.variability.nn_count, after.variability.nn_count) == (198, 200)
    assert before.episodes and not after.episodes


def test_a_studys_page_sorts_links_and_plots(page, tmp_path):
    for person, mean in {"s1": 800, "s2": 1000, AWKWARD: 900}.items():
        (tmp_path / "data" / person).mkdir(parents=True)
        np.savetxt(tmp_path / "data" / person / "rest.txt", intervals_ms(100, mean), "%d")
    (tmp_path / "data/s1/empty.wav").touch()
    heartwire.analyze_folder(tmp_path / "data", tmp_path / "out", window=30)
    page.goto((tmp_path / "out/index.html").as_uri())
    for order in ["s2", AWKWARD, "s1"], ["s1", AWKWARD, "s2"]:
        page.get_by_role("button", name="Heart rate, bpm").click()
        names = page.locator("tbody td:first-child").all_inner_texts()
        assert names == [*(f"{person}/rest.txt" for person in order), "s1/empty.wav"]
    assert "is empty" in page.inner_text("tr.failed")

    # The slowest heart has the longest intervals, and is the last of three recordings.
    page.select_option("#measure", "mean_nn_ms")
    page.select_option("#across", "recording")
    width = page.locator("#plot").bounding_box()["width"]
    page.locator("#plot").hover(position={"x": 52 + (width - 58) * 5 / 6, "y": 26})
    assert page.inner_text("#pointed").startswith("s2/rest.txt: 100")
    page.select_option("#across", "date")
    assert "when the file was last changed" in page.inner_text("#pointed")
    page.select_option("#rows", "window")
    assert page.input_value("#across") == "time" and page.locator("tbody tr").count() == 8
    page.get_by_role("link", name=AWKWARD).first.click()
    assert float(page.inner_text("#bpm")) == pytest.approx(66.6, abs=0.2)

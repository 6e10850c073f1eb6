"""The manual's pictures of two reports and of the live page, in Chromium; and the notebook's outputs."""

import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbclient
import nbformat
import soundfile
from playwright.sync_api import sync_playwright

from heartwire.host.jobs import analyze_file
from heartwire.model.world.heartbeat import synthesize
from heartwire.systems import Scope, demo

from ._common import DOCS, run_parts
from ._phone import write_phone_recording


def _report(page: Any, folder: Path) -> None:
    demo(folder).close()
    page.set_viewport_size({"width": 1100, "height": 1200})
    page.goto((folder / "report.html").as_uri())
    page.screenshot(path=DOCS / "img/demo.png", clip={"x": 0, "y": 165, "width": 1100, "height": 1030})


def _phone(page: Any, folder: Path) -> None:
    write_phone_recording(folder / "heart.m4a")
    analyze_file(folder / "heart.m4a", folder / "phone")
    page.set_viewport_size({"width": 1100, "height": 1200})
    page.goto((folder / "phone/report.html").as_uri())
    page.screenshot(path=DOCS / "img/phone.png", clip={"x": 0, "y": 0, "width": 1100, "height": 985})


def _notebook(folder: str) -> None:
    path = DOCS / "start/python.ipynb"
    notebook = nbformat.read(path, as_version=4)
    nbformat.write(nbclient.execute(notebook, cwd=folder, record_timing=False), path)


def _scope(page: Any) -> None:
    with Scope() as scope, ThreadPoolExecutor(1) as worker:
        done = worker.submit(demo, scope=scope, analysis=False, duration=60)
        page.set_viewport_size({"width": 1280, "height": 920})
        page.goto(scope.url)
        for time_s, name in (12, "Seated"), (54, "Someone talks"), (57, None):
            page.wait_for_function(f"() => view.store?.newest > {time_s}", polling=100, timeout=120_000)
            if name:
                page.fill("#name", name)
                page.click("#mark")
                page.mouse.click(5, 500)
        page.screenshot(path=DOCS / "img/scope.png")
        done.result().close()


def _listen(chromium: Any, folder: Path) -> None:
    heart = synthesize(60, rate=8000, noise=0.3)
    soundfile.write(folder / "heart.wav", 0.4 * heart.chest / abs(heart.chest).max(), 8000)
    fake = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    fake.append(f"--use-file-for-fake-audio-capture={folder / 'heart.wav'}")
    command = [sys.executable, "-m", "heartwire", "listen", "--no-browser", "-q", "-o", "my-heart"]
    with (
        chromium.launch(executable_path=shutil.which("chromium"), args=fake) as browser,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process,
    ):
        assert process.stdout
        try:
            page = browser.new_page(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")
            page.goto(process.stdout.readline())
            page.click("#start")
            page.wait_for_function("() => view.store?.newest > 24", polling=100, timeout=120_000)
            page.screenshot(path=DOCS / "img/listen.png")
        finally:
            process.terminate()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        run_parts(
            {
                "report": lambda: _report(browser.new_page(), Path(folder, "demo")),
                "phone": lambda: _phone(browser.new_page(), Path(folder)),
                "notebook": lambda: _notebook(folder),
                "scope": lambda: _scope(browser.new_page(reduced_motion="reduce")),
                "listen": lambda: _listen(playwright.chromium, Path(folder)),
            }
        )

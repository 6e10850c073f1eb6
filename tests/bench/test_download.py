"""The download of public recordings, from a stand-in for PhysioNet on the loopback interface."""

import hashlib
import http.server
import io
import runpy
import sys
import threading
import zipfile

import numpy as np
import pytest
import soundfile

import bench._whole
import bench.download
from bench.download._folders import Folder, read_folders

SIGNAL = bytes(range(256)) * 40
FOLDERS = {
    "ecg/a": Folder(project="db/1", under="training", records="r1", suffixes="dat hea"),
    "pcg/b": Folder(
        project="db/1",
        records="7_AV",
        suffixes="flac",
        labels="subjects.csv",
        label_sources="all.csv",
        label_keys="7",
        label_columns=("ID", "Murmur"),
    ),
}


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/db/1/")
        wanted = self.headers["Range"]
        self.server.requests.append((name, wanted))
        if name not in self.server.files:
            self.send_error(404)
            return
        start = int(wanted[6:-1]) if wanted and self.server.ranges else 0
        body = self.server.files[name][start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: self.server.cuts.pop(name, None)])

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    wav = io.BytesIO()
    soundfile.write(wav, 0.5 * np.sin(np.pi * np.arange(4000) / 20), 4000, format="WAV")
    files = {
        "validation/r1.dat": b"another",
        "training/00/r1.dat": SIGNAL,
        "training/00/r1.hea": b"r1 1 360",
        "sounds/7_AV.wav": wav.getvalue(),
        "all.csv": b"ID,Height,Murmur\n6,98,Absent\n7,99,nan\n",
    }
    sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = files | {"SHA256SUMS.txt": sums.encode()}
        server.requests = []
        server.cuts = {}
        server.ranges = True
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def run(server, tmp_path, monkeypatch):
    def run(*names):
        mirror = f"http://127.0.0.1:{server.server_port}"
        mirrors = ["--physionet", mirror, "--github", mirror]
        monkeypatch.setattr(sys, "argv", ["bench", *names, "--into", str(tmp_path), *mirrors])
        bench.download.main()

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(bench.download, "read_folders", lambda: FOLDERS)
    return run


def test_files_are_fetched_converted_and_cut_once(run, server, tmp_path, capsys):
    run()
    assert (tmp_path / "ecg/a/r1.dat").read_bytes() == SIGNAL
    assert (tmp_path / "pcg/b/subjects.csv").read_text() == "ID,Murmur\n7,\n"
    samples, rate = soundfile.read(tmp_path / "pcg/b/7_AV.flac")
    assert rate == 2000
    assert np.abs(samples - 0.5 * np.sin(np.pi * np.arange(2000) / 10))[50:-50].max() < 0.002
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ecg", "pcg"]
    assert "not supplied: noise" in capsys.readouterr().out
    server.requests.clear()
    run()
    assert {name for name, _ in server.requests} == {"SHA256SUMS.txt"}


@pytest.mark.parametrize("ranges", [True, False])
def test_a_download_that_was_cut_short_carries_on(run, server, tmp_path, ranges):
    server.ranges = ranges
    server.cuts["training/00/r1.dat"] = 1000
    with pytest.raises(SystemExit, match="incomplete: ecg/a;"):
        run()
    assert not (tmp_path / "ecg/a/r1.dat").exists()
    run()
    assert ("training/00/r1.dat", "bytes=1000-") in server.requests
    assert (tmp_path / "ecg/a/r1.dat").read_bytes() == SIGNAL


@pytest.mark.parametrize(("body", "reason"), [(SIGNAL[::-1], "checksum"), (None, "404")], ids=["bad", "gone"])
def test_a_damaged_or_missing_file_is_an_error(run, server, tmp_path, capsys, body, reason):
    del server.files["training/00/r1.dat"]
    if body:
        server.files["training/00/r1.dat"] = body
    with pytest.raises(SystemExit, match="incomplete"):
        run("ecg/a")
    assert reason in capsys.readouterr().err
    assert not list((tmp_path / "ecg/a").iterdir())


def test_a_file_that_differs_is_named_and_left_alone(run, tmp_path, capsys):
    (tmp_path / "ecg/a").mkdir(parents=True)
    (tmp_path / "ecg/a/r1.dat").write_text("mine")
    with pytest.raises(SystemExit, match="incomplete"):
        run("ecg/a")
    assert "not the publisher's files: r1.dat" in capsys.readouterr().err
    assert (tmp_path / "ecg/a/r1.dat").read_text() == "mine"
    assert (tmp_path / "ecg/a/r1.hea").exists()


@pytest.mark.parametrize("archive", ["", "all.zip"])
def test_files_with_no_published_checksums_are_held_to_ours(run, server, tmp_path, monkeypatch, archive):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as file:
        file.writestr("any/r1.dat", SIGNAL)
    server.files["all.zip"] = packed.getvalue()
    del server.files["SHA256SUMS.txt"]
    for name, content in ("right", SIGNAL), ("wrong", b"other"):
        checksums = f"{hashlib.sha256(content).hexdigest()} training/00/r1.dat"
        monkeypatch.setitem(FOLDERS, name, Folder(project="db/1", checksums=checksums, archive=archive))
    server.cuts[archive or "training/00/r1.dat"] = 1000
    with pytest.raises(SystemExit, match="incomplete"):
        run("right")
    run("right")
    assert (tmp_path / "right/r1.dat").read_bytes() == SIGNAL
    assert not (tmp_path / ".download").exists()
    with pytest.raises(SystemExit, match="incomplete"):
        run("wrong")
    assert not (tmp_path / "wrong/r1.dat").exists()


def test_a_run_of_every_benchmark_leaves_it_out(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["bench"])
    monkeypatch.setattr(bench._whole, "run_all", lambda names, resume: names)
    with pytest.raises(SystemExit) as stopped:
        runpy.run_module("bench", run_name="__main__")
    assert "qrs" in stopped.value.code
    assert "download" not in stopped.value.code


def test_the_list_of_folders_names_each_file_once():
    folders = read_folders()
    assert len(folders["ecg/mitdb"].file_names()) == 24 * 3
    for folder in folders.values():
        assert len(set(folder.file_names())) == len(folder.file_names())

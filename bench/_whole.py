"""Running every benchmark: side by side where that changes no figure, and alone where time is measured."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from manual.blocks import ROOT

#: Each job's output goes to a .log file here, which becomes a .done file if the job succeeds.
_LOGS = ROOT / "build/bench"
#: The benchmarks that need an idle machine: the parts of each that do, or none if all of it does.
_TIMED = {
    "array_recording": (),
    "beat_kinds": ("day",),
    "decoding": (),
    "denoising": ("methods",),
    "files": (),
    "heart_sounds": ("speed",),
    "localisation": ("speed",),
    "long_recording": (),
    "picture": (),
    "pulse": ("gateware",),
    "qrs": ("accuracy", "peers"),
    "scope": (),
    "speed": (),
    "study": (),
}
#: It takes an hour of real time and little work, so it gets no core of its own.
_WAITING = "scope_memory"
#: The longest of the rest start first, so that no core is left idle at the end.
_LONGEST = ("differential", "boards", "families", "pins", "equivalence")


def run_all(names: Sequence[str], *, resume: bool) -> str | None:
    """Run them all or, with `resume`, those that the last run did not finish. Names any that failed."""
    if not resume:
        shutil.rmtree(_LOGS, ignore_errors=True)
    _LOGS.mkdir(parents=True, exist_ok=True)
    shared = [[name] for name in dict.fromkeys([*_LONGEST, *names]) if name not in (*_TIMED, _WAITING)]
    shared += [[name, "--except", *parts] for name, parts in _TIMED.items() if parts]
    alone = [[name, *parts] for name, parts in _TIMED.items()]
    print(f"Running {len(shared) + len(alone) + 1} jobs; each one's output is in build/bench", flush=True)
    with ThreadPoolExecutor(1) as waiting, ThreadPoolExecutor(os.cpu_count()) as cores:
        started = waiting.submit(_run, [_WAITING])
        failed = [*cores.map(_run, shared), started.result()]
    failed += map(_run, alone)
    return f"failed: {', '.join(filter(None, failed))}" if any(failed) else None


def _run(arguments: list[str]) -> str | None:
    """Gives the job's name if it fails."""
    name = " ".join(arguments)
    log = _LOGS / f"{'_'.join(arguments).replace('--', '')}.log"
    if log.with_suffix(".done").exists():
        return None
    began = time.monotonic()
    with log.open("w") as file:
        code = subprocess.call([sys.executable, "-m", "bench", *arguments], stdout=file, stderr=file)
    # A benchmark that lacks its recordings or its tools says so, and is tried again on resuming.
    skipped = any(line.startswith("skipped:") for line in log.read_text(errors="replace").splitlines())
    outcome = "skipped" if skipped else "done"
    if code:
        outcome = "FAILED"
    print(f"{name}: {outcome} after {(time.monotonic() - began) / 60:.1f} minutes", flush=True)
    if outcome == "done":
        log.replace(log.with_suffix(".done"))
    return name if code else None

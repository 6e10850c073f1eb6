"""Running one job per input file, so that a bad file does not stop the rest."""

import concurrent.futures
import multiprocessing
import os
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import click

from ..host.files import input_files
from ..support.errors import HeartwireError, ParameterError
from ..support.progress import log, progress
from .printing import describe, showing_log
from .signals import interrupt_once, termination_as_interrupt

#: Takes an input and its folder, and gives the text to print. It must be picklable.
Job = Callable[[Path, Path], str]


def for_each_input(job: Job, inputs: Sequence[Path], output: Path, *, jobs: int | None = None) -> None:
    """Run `job` on every input, `jobs` at a time (by default one per processor), and print its text."""
    tasks = list(zip(inputs, _folders_for(inputs, output), strict=True))
    if len(tasks) == 1:
        click.echo(job(*tasks[0]))
        return
    failures = 0
    with progress(len(tasks), "Files", unit="files") as bar:
        for (path, _), (ok, text) in zip(tasks, _attempts(job, tasks, jobs or _processors()), strict=True):
            failures += not ok
            named = text if str(path) in text and not ok else f"{path}: {text}"
            with bar.external_write_mode():
                click.echo(named if ok else f"heartwire: {named}", err=not ok)
            bar.update()
    if failures:
        raise HeartwireError(f"{failures} of {len(tasks)} inputs failed")


def _folders_for(inputs: Sequence[Path], output: Path) -> list[Path]:
    """`output` itself for one input; `output/<file stem>` for each of several."""
    if len(inputs) == 1:
        return [output]
    stem, count = Counter(path.stem for path in inputs).most_common(1)[0]
    if count > 1:
        raise ParameterError(f"{count} inputs would share the folder {output / stem}; run them separately")
    owners = {(output / path.stem).resolve(): path for path in inputs}
    for path in inputs:
        for file in input_files(path):
            if (owner := owners.get(file.resolve().parent, path)) != path:
                raise HeartwireError(f"{file} is an input, and {owner}'s results would go into its folder")
    return [output / path.stem for path in inputs]


def _attempts(job: Job, tasks: list[tuple[Path, Path]], workers: int) -> Iterator[tuple[bool, str]]:
    if workers == 1:
        yield from (_attempt(job, *task) for task in tasks)
        return
    context = multiprocessing.get_context("spawn")
    other_children = set(multiprocessing.active_children())
    pool = concurrent.futures.ProcessPoolExecutor(min(workers, len(tasks)), context, _start_worker)
    try:
        for future in [pool.submit(_attempt_in_worker, job, *task, log.level) for task in tasks]:
            try:
                yield future.result()
            except concurrent.futures.BrokenExecutor:
                yield False, "a worker was killed, perhaps for lack of memory; try --jobs 1"
    except KeyboardInterrupt:
        # A signal may have come to this process alone. On Windows only Ctrl-C comes, and to all of them.
        if sys.platform != "win32":
            for worker in set(multiprocessing.active_children()) - other_children:
                worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _attempt(job: Job, path: Path, folder: Path) -> tuple[bool, str]:
    try:
        return True, job(path, folder)
    except (HeartwireError, OSError) as error:
        return False, describe(error)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _attempt_in_worker(job: Job, path: Path, folder: Path, level: int) -> tuple[bool, str]:
    """Ctrl-C stops a job, which then clears up after itself, but must not kill an idle worker."""
    signal.signal(signal.SIGINT, interrupt_once)
    try:
        with showing_log(level), termination_as_interrupt():
            return _attempt(job, path, folder)
    except KeyboardInterrupt:
        if sys.platform != "win32":
            os._exit(1)  # or the pool would hand this worker the next input
        raise
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

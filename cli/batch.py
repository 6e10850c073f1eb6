"""Running one job per input file, so that a bad file does not stop the rest."""

import concurrent.futures
import functools
import multiprocessing
import os
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import click
from tqdm import tqdm

from ..host.files import input_files, relative_paths, result_names
from ..support.errors import HeartwireError, ParameterError
from ..support.progress import log, progress
from .printing import describe, showing_log
from .signals import interrupt_once, termination_as_interrupt

#: Takes an input and its folder, and gives the text to print. It must be picklable.
Job = Callable[[Path, Path], str]
_Result = TypeVar("_Result")


def for_each_input(
    job: Job, inputs: Sequence[Path], output: Path, *, jobs: int | None = None, named: bool = True
) -> None:
    """Run `job` on every input, `jobs` at a time, and print its text, after the input's name if `named`."""
    tasks = list(zip(inputs, _folders_for(inputs, output), strict=True))
    if len(tasks) == 1:
        click.echo(job(*tasks[0]))
        return
    failures = 0
    with progress(len(tasks), "Files", unit="files") as bar:
        for (path, _), (ok, text) in zip(tasks, attempts(job, tasks, jobs), strict=True):
            failures += not ok
            print_outcome(path, ok, text, named=named)
            bar.update()
    if failures:
        raise HeartwireError(f"{failures} of {len(tasks)} inputs failed")


def print_outcome(path: Path, ok: bool, text: str, *, named: bool = True) -> None:
    """One input's result, or on standard error its failure."""
    needs_name = named if ok else str(path) not in text
    line = f"{path}: {text}" if needs_name else text
    with tqdm.external_write_mode():
        click.echo(line if ok else f"heartwire: {line}", err=not ok)


def _folders_for(inputs: Sequence[Path], output: Path) -> list[Path]:
    """`output` itself for one input; `output/<file stem>` for each of several.

    Where stems clash, the folders repeat those of the inputs, as in a study.
    """
    if len(inputs) == 1:
        return [output]
    names = [Path(path.stem) for path in inputs]
    if len({name.name.casefold() for name in names}) < len(names):
        names = result_names(relative_paths(inputs))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ParameterError(f"{count} inputs would share the folder {output / name}; run them separately")
    owners = {(output / name).resolve(): path for name, path in zip(names, inputs, strict=True)}
    for path in inputs:
        for file in input_files(path):
            if (owner := owners.get(file.resolve().parent, path)) != path:
                raise HeartwireError(f"{file} is an input, and {owner}'s results would go into its folder")
    return [output / name for name in names]


def attempts(
    job: Callable[[Path, Path], _Result], tasks: Sequence[tuple[Path, Path]], jobs: int | None
) -> Iterator[tuple[bool, _Result | str]]:
    """For each task in turn, whether it went well, and its result or else the cause. `jobs` run at a time."""
    workers = jobs or _processors()
    if workers == 1 or len(tasks) < 2:
        yield from (_attempt(job, *task) for task in tasks)
        return
    context = multiprocessing.get_context("spawn")
    other_children = set(multiprocessing.active_children())
    pool = concurrent.futures.ProcessPoolExecutor(min(workers, len(tasks)), context, _start_worker)
    try:
        in_worker = functools.partial(_attempt_in_worker, job, level=log.level)
        for future in [pool.submit(in_worker, *task) for task in tasks]:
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


def _attempt(job: Callable[[Path, Path], _Result], path: Path, folder: Path) -> tuple[bool, _Result | str]:
    try:
        return True, job(path, folder)
    except (HeartwireError, OSError) as error:
        return False, describe(error)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _attempt_in_worker(
    job: Callable[[Path, Path], _Result], path: Path, folder: Path, level: int
) -> tuple[bool, _Result | str]:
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

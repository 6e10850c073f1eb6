"""Text that holds samples but is no table: labelled values, and a channel on one long line."""

import contextlib
import itertools
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from ....support.errors import InputError
from .cells import is_lead_off, is_missing, is_number, tidy
from .encoding import open_text
from .personal import is_personal
from .table import Table

_SAMPLE_LINES = 500
_SAMPLE_CHARACTERS = 1 << 16
#: A line of this many values, in a file of no more lines than this, is a channel and not a row.
_LONG_ROW = 256
_MOST_LONG_ROWS = 64
#: The Arduino Serial Monitor's time of arrival, which says little of when the sample was taken.
_ARRIVAL = re.compile(r"^\d\d:\d\d:\d\d[.:]\d{3} -> ")
_LABELLED = re.compile(
    r"(?<![^\W\d])([^\W\d][\w ()\[\]]{0,30}?)\"? ?[:=]\s*"
    r"([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?|(?i:nan)\b)( ?[munµ]?[Vs]\b(?! ?[:=]))?"
)


@contextlib.contextmanager
def as_table(path: Path) -> Iterator[Table]:
    """The samples in a text file as a table. Other layouts are rewritten as one in a temporary file."""
    with open_text(path) as file:
        pieces = iter(lambda: file.readline(_SAMPLE_CHARACTERS), "")
        top = list(itertools.islice(itertools.filterfalse(is_lead_off, pieces), _SAMPLE_LINES))
    with open_text(path) as file:
        lines: Iterable[str] | None = None
        names: list[str] = []
        if top and _ARRIVAL.match(top[len(top) // 2]):
            top = [_ARRIVAL.sub("", line) for line in top]
            lines = (_ARRIVAL.sub("", line) for line in file)
        if any(len(line) > 2 * _LONG_ROW and _is_long_row(line) for line in top[:_MOST_LONG_ROWS]):
            lines, names = _transposed(path, file)
        elif names := _labels(top):
            lines = _unlabelled(path, lines or file, names)
        if lines is None:
            yield Table(path, ragged=True)
            return
        with tempfile.TemporaryDirectory() as folder:
            with (stored := Path(folder, "table.txt")).open("w", encoding="utf-8") as copy:
                copy.writelines(lines)
            yield Table(path, ragged=True, stored=stored, names=names)


def _cells_of(line: str) -> list[str]:
    line = tidy(line).strip("[]")
    mark = next(
        (mark for mark in ("\t", ";", r"\|", r", ", r"(?<=\d) +(?=[-+.\d])") if re.search(mark, line)), ","
    )
    return [tidy(cell).strip('"') for cell in re.split(mark, line.rstrip(",;|"))]


def _is_long_row(line: str) -> bool:
    cells = _cells_of(line[:_SAMPLE_CHARACTERS])
    return len(cells) > _LONG_ROW and sum(map(is_number, cells[:_LONG_ROW])) > _LONG_ROW / 2


def _transposed(path: Path, file: Iterable[str]) -> tuple[Iterable[str] | None, list[str]]:
    """Title lines, then the long lines as columns, and their names. None if it is only a wide table."""
    lines = list(itertools.islice(filter(str.strip, file), 2 * _MOST_LONG_ROWS))
    rows = [_cells_of(line) for line in lines if _is_long_row(line)]
    if not 0 < len(rows) <= _MOST_LONG_ROWS:
        return None, []
    titles = [
        f"# {line.strip()}\n" for line in itertools.takewhile(lambda line: not _is_long_row(line), lines)
    ]
    names = ["" if is_number(row[0]) or is_missing(row[0]) else row.pop(0) for row in rows]
    if len(lengths := sorted(set(map(len, rows)))) > 1:
        raise InputError(
            f"{path} has lines of {lengths[0]:,} and of {lengths[-1]:,} values; "
            "give each channel one line, or each sample one"
        )
    values = ("\t".join(cell or "nan" for cell in cells) + "\n" for cells in zip(*rows, strict=True))
    return itertools.chain(titles, values), names


def _labels(top: list[str]) -> list[str]:
    """The labels in lines such as `ECG:512,HR:72`, if most of the later lines are of that form."""
    later = [line for line in top[len(top) // 2 :] if re.search(r"\d", line[:200])]
    labelled = [line for line in later if _is_labelled(line)]
    if len(labelled) < 5 or 2 * len(labelled) < len(later):
        return []
    found = [match[1].strip() for line in labelled for match in _LABELLED.finditer(line)]
    # A label that comes only now and then, such as a rate at each beat, is no channel.
    most = max(map(found.count, set(found)))
    return [name for name in dict.fromkeys(found) if 2 * found.count(name) > most and not is_personal(name)]


def _is_labelled(line: str) -> bool:
    if len(line) > 1000 or not re.search("[:=]", line) or line.lstrip().startswith(("#", "%", "//")):
        return False
    rest, count = _LABELLED.subn("", line)
    return count > 0 and not re.search(r"\d", rest)


def _unlabelled(path: Path, lines: Iterable[str], names: list[str]) -> Iterator[str]:
    """Each line's values in the order of `names`. Values that come a line each are joined into a row."""
    row: dict[str, str] = {}
    started = False

    def finished() -> str:
        return "\t".join(row.pop(name, "nan") for name in names) + "\n"

    for number, line in enumerate(lines, 1):
        values = {name.strip(): value + unit for name, value, unit in _LABELLED.findall(line)}
        wanted = {name: value for name, value in values.items() if name in names}
        if wanted:
            started = True
            if not wanted.keys().isdisjoint(row):
                yield finished()
            row |= wanted
            yield finished() if len(row) == len(names) else "\n"
        elif not line.strip() or (values and started):
            yield "\n"
        elif is_missing(tidy(line.rpartition(":")[2])):
            yield finished() if row else "!\n"
        elif started and re.search(r"\d", line) and line.endswith("\n"):
            raise InputError(
                f"{path}, line {number}: {line.strip()[:40]!r} has no label like those around it"
            )
        else:
            yield f"# {line.strip()}\n"
    if row:
        yield finished()

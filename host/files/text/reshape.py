"""Rewriting as a table the text that is none: labelled values, and channels on long lines or in one cell."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from ....support.errors import InputError
from ....support.progress import warn
from ..sources.headings import is_personal, split_unit, words
from .cells import is_missing, is_number, tidy
from .dialect import NONE, SPACE, Dialect

#: A line of more than this many values may be a channel and not a row.
_LONG_LINE = 256
#: A file with more long lines than this is only a wide table.
_MOST_CHANNELS = 64
#: The Arduino Serial Monitor's time of arrival, which says little of when the sample was taken.
_ARRIVAL = re.compile(r"^\d\d:\d\d:\d\d[.:]\d{3} -> ")
_LABELLED = re.compile(
    r"(?<![^\W\d])([^\W\d][\w ()\[\]]{0,30}?)\"? ?[:=]\s*"
    r"([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?|(?i:nan)\b)( ?[munµ]?[Vs]\b(?! ?[:=]))?"
)
#: A cell that holds a whole recording, with or without brackets: in quotes, or after a tab or a semicolon.
_RECORDING_CELL = re.compile(rf'(?:"|(?<=[\t;]))\[?([-+.\deE ]+(?:,[-+.\deE ]+){{{_LONG_LINE},}})\]?"?')
#: The first such cell is sought in this many lines.
_TITLE_LINES = 10
#: The heading of the column that gives the sample rate of such a cell.
_RATE_HEADING = re.compile(r"(sampl\w+ )?(frequency|rate)( hz)?|fs")


def reshaped(
    path: Path, top: list[str], lines: Iterable[str], dialect: Dialect
) -> tuple[Iterable[str], list[str]] | None:
    """The new lines, and the headings if their cells are now parted by tabs; None for a plain table."""
    is_monitor = top and _ARRIVAL.match(top[len(top) // 2])
    if is_monitor:
        top = [_ARRIVAL.sub("", line) for line in top]
        lines = (_ARRIVAL.sub("", line) for line in lines)
    if heading := _heading_of_cells(top):
        return _from_cells(path, lines, heading)
    if any(_long_line(line, dialect) for line in top[:_MOST_CHANNELS]):
        return _transposed(path, lines, dialect)
    if names := _labels(top):
        return _unlabelled(path, lines, names), names
    return (lines, []) if is_monitor else None


def _heading_of_cells(top: list[str]) -> str:
    """The row of headings above rows that each have a recording in one cell; empty if there are none."""
    first = next((at for at, line in enumerate(top[:_TITLE_LINES]) if _RECORDING_CELL.search(line)), 0)
    rows = {line: _names(line) for line in reversed(top[:first]) if len(_names(line)) > 1}
    with_rate = [line for line, names in rows.items() if any(map(_RATE_HEADING.fullmatch, names))]
    return next(iter(with_rate or rows), "")


def _separator(heading: str) -> str:
    return max(",;\t", key=heading.count)


def _names(heading: str) -> list[str]:
    return [words(split_unit(name)[0]) for name in heading.split(_separator(heading))]


def _from_cells(path: Path, lines: Iterable[str], heading: str) -> tuple[Iterable[str], list[str]]:
    """Under a row of headings, each row has one recording in a cell, as Withings saves them."""
    separator = _separator(heading)
    names = _names(heading)
    channels = []
    rows = []
    for line in lines:
        if cell := _RECORDING_CELL.search(line):
            channels.append(cell[1].split(","))
            others = next(csv.reader([line.replace(cell[0], "")], delimiter=separator))
            rows.append(dict(zip(names, others, strict=False)))
    rates = {value for row in rows for name, value in row.items() if _RATE_HEADING.fullmatch(name)}
    if len(rates) > 1:
        raise InputError(f"{path} holds recordings at several sample rates; save each row as a file")
    titles = [f"# Sample rate: {_in_full(rate)} Hz\n" for rate in rates]
    is_ecg = re.search("(?i)electrocardio|e[ck]g", " ".join(rows[0].values()))
    channel_names = ["ECG" if is_ecg else "signal"]
    if len(rows) > 1:
        warn(f"{path} holds {len(rows)} recordings, one in each row; --channel picks one, counting from 0")
        channel_names = [f"{channel_names[0]} {index}" for index in range(len(rows))]
    else:
        titles.append(f"# Start time: {rows[0].get('date', '')}\n")
    frames = ("\t".join(cells) + "\n" for cells in itertools.zip_longest(*channels, fillvalue="nan"))
    return itertools.chain(titles, frames), channel_names


def _in_full(number: str) -> str:
    """With no exponent, which a title row may not have."""
    try:
        return f"{float(number):f}"
    except ValueError:
        return number


def _long_line(line: str, dialect: Dialect) -> list[str]:
    """The cells of a line that holds a whole channel; none for any other."""
    if len(line) <= 2 * _LONG_LINE or dialect.separator == NONE:
        return []
    line = tidy(line).strip("[]")
    marks = ("\t", ";", r"\|", ", ", r"(?<=\d) +(?=[-+.\d])")
    mark = next((mark for mark in marks if re.search(mark, line)), ",")
    if dialect.separator:
        mark = r"\s+" if dialect.separator == SPACE else re.escape(dialect.separator)
    cells = [tidy(cell).strip('"') for cell in re.split(mark, line.rstrip(",;|"))]
    is_channel = len(cells) > _LONG_LINE and sum(map(is_number, cells[:_LONG_LINE])) > _LONG_LINE / 2
    return cells if is_channel else []


def _transposed(path: Path, file: Iterable[str], dialect: Dialect) -> tuple[Iterable[str], list[str]] | None:
    titles = []
    channels = []
    for line in itertools.islice(filter(str.strip, file), 2 * _MOST_CHANNELS):
        if cells := _long_line(line, dialect):
            channels.append(cells)
        elif not channels:
            titles.append(f"# {line.strip()}\n")
    if not 0 < len(channels) <= _MOST_CHANNELS:
        return None
    names = ["" if is_number(cells[0]) or is_missing(cells[0]) else cells.pop(0) for cells in channels]
    lengths = set(map(len, channels))
    if len(lengths) > 1:
        raise InputError(
            f"{path} has lines of {min(lengths):,} and of {max(lengths):,} values; "
            "give each channel one line, or each sample one"
        )
    rows = ("\t".join(cell or "nan" for cell in cells) + "\n" for cells in zip(*channels, strict=True))
    return itertools.chain(titles, rows), names


def _labels(top: list[str]) -> list[str]:
    """The labels in lines such as `ECG:512,HR:72`, if most of the later lines are of that form."""
    later = [line for line in top[len(top) // 2 :] if re.search(r"\d", line[:200])]
    labelled = list(filter(_is_labelled, later))
    if len(labelled) < max(5, len(later) / 2):
        return []
    counts = Counter(match[1].strip() for line in labelled for match in _LABELLED.finditer(line))
    # A label that comes only now and then, such as a rate at each beat, is no channel.
    return [name for name in counts if counts[name] > max(counts.values()) / 2 and not is_personal(name)]


def _is_labelled(line: str) -> bool:
    if len(line) > 1000 or not re.search("[:=]", line) or line.lstrip().startswith(("#", "%", "//")):
        return False
    rest, count = _LABELLED.subn("", line)
    return count > 0 and not re.search(r"\d", rest)


def _unlabelled(path: Path, lines: Iterable[str], names: list[str]) -> Iterator[str]:
    """Each line's values in the order of `names`. Values that come a line each are joined into a row."""
    row: dict[str, str] = {}
    started = False

    def finished_row() -> str:
        return "\t".join(row.pop(name, "nan") for name in names) + "\n"

    for number, line in enumerate(lines, 1):
        values = {name.strip(): value + unit for name, value, unit in _LABELLED.findall(line)}
        if wanted := {name: value for name, value in values.items() if name in names}:
            started = True
            if not wanted.keys().isdisjoint(row):
                yield finished_row()
            row |= wanted
            yield finished_row() if len(row) == len(names) else "\n"
        elif not line.strip() or (values and started):
            yield "\n"
        elif is_missing(tidy(line.rpartition(":")[2])):
            yield finished_row() if row else "!\n"
        elif started and re.search(r"\d", line) and line.endswith("\n"):
            raise InputError(
                f"{path}, line {number}: {line.strip()[:40]!r} has no label, unlike the lines around it"
            )
        else:
            yield f"# {line.strip()}\n"
    if row:
        yield finished_row()

"""Keeping a header's personal fields out of channels' names, which reach reports and exports."""

import re

from ..sources.headings import is_personal, split_unit, words

_DATE_OR_ADDRESS = r"\d\d?[-./ ](\d\d?|\w{3,9})[-./ ,]+(19|20)\d\d|(19|20)\d\d[-./]\d\d|@\w+\."
_PHONE_NUMBER = r"(?:\d[ ()-]{0,2}){7}"
_OWNER = r"(?i:e[ck]g|pcg) (of|for|von|de) [A-Z][a-z]"
_HEADING_WORD = (
    r"\b(e[ck]g|pcg|lead|chest|heart|channel|ch|signal|time|timestamp|sample|value|voltage|mic)\d*\b"
)
_TWO_CAPITALS = r"(?=\b([A-Z][a-z]+,? [A-Z][a-z]+)\b)"


def is_heading(cell: str) -> bool:
    return re.search(_HEADING_WORD, words(cell)) is not None


def is_key(cell: str) -> bool:
    """Whether a cell may begin a row such as `Name,A. Smith` or `Unit,mV`."""
    return is_personal(cell) or words(cell) in ("id", "unit", "units", "lead", "device", "comment")


def safe_headings(cells: list[str], *, single: bool, starts_with_text: bool) -> list[str]:
    """The row above a table's values, with whatever may be personal made blank; empty if it is a title.

    `single` says that the table has one column, and `starts_with_text` that its first holds no numbers.
    """
    if not any(map(is_heading, cells)):
        line = " ".join(cells)
        is_title = " " in split_unit(cells[0])[0] if single else is_key(cells[0]) and not starts_with_text
        if is_title or _starts_with_a_key(line) or any(map(_gives_a_value, [*cells, line])):
            return []
    kept = []
    for before, cell in zip(["", *cells], cells, strict=False):
        suspect = cell if single or is_personal(before) else split_unit(cell)[1]
        has_a_name = not all(map(is_heading, re.findall(_TWO_CAPITALS, suspect)))
        kept.append(
            "" if has_a_name or _gives_a_value(cell) or (single and _starts_with_a_key(cell)) else cell
        )
    return kept


def _gives_a_value(cell: str) -> bool:
    """As `Patient: A. Smith`, `ECG of Jane` or a date does."""
    if "phone" in words(cell).split() and re.search(_PHONE_NUMBER, cell):
        return True
    for before in re.split("[:=]", cell)[:-1]:
        if any(is_personal(" ".join(words(before).split()[-count:])) for count in (1, 2, 3)):
            return True
    return re.search(f"{_DATE_OR_ADDRESS}|{_OWNER}", cell) is not None


def _starts_with_a_key(text: str) -> bool:
    all_but_last = words(text).split()[:-1]
    return any(is_personal(" ".join(all_but_last[:count])) for count in (1, 2, 3))

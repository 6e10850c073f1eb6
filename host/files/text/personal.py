"""Keeping a header's personal fields out of channels' names, which reach reports and exports."""

import re

from .cells import split_unit, words

_PERSONAL = (
    r"((first|last|full|given|family|sur|nick|user|vor|nach) ?)?name"
    r"|nom|prénom|nombre|nome|naam|имя|фио|姓名|氏名"
    r"|(patient|subject|participant|person|user|athlete|proband|paciente|paziente)(in)?"
    r"( ?(name|id|no|number))?"
    r"|(date of |year of )?birth ?(date|day|year)?|born|d ?o ?b|geburts\w+|(date de )?naissance"
    r"|(fecha de )?nacimiento|age|alter|sex|gender|geschlecht|weight|height|mrn|ssn|address|e ?mail|phone"
    r"|doctor|physician|technician|operator"
)
_DATE_OR_ADDRESS = re.compile(r"\d\d?[-./ ](\d\d?|\w{3,9})[-./ ,]+(19|20)\d\d|(19|20)\d\d[-./]\d\d|@\w+\.")
_HEADING_WORD = re.compile(
    r"\b(e[ck]g|pcg|lead|chest|heart|channel|ch|signal|time|timestamp|sample|value|voltage|mic)\d*\b"
)
_TWO_CAPITALS = re.compile(r"(?=\b([A-Z][a-z]+,? [A-Z][a-z]+)\b)")


def is_personal(name: str) -> bool:
    """Whether a name is that of a personal field, such as `Date of birth`."""
    return re.fullmatch(_PERSONAL, words(split_unit(name)[0])) is not None


def is_field(cells: list[str]) -> bool:
    """Whether a row is a key and its value, such as `Name,A. Smith` or `Unit,mV`."""
    return is_personal(cells[0]) or words(cells[0]) in ("id", "unit", "units", "lead", "device", "comment")


def safe_headings(cells: list[str], *, single: bool, starts_with_text: bool) -> list[str]:
    """The row above a table's values, with whatever may be personal made blank; empty if it is a title.

    `single` says that the table has one column, and `starts_with_text` that its first holds no numbers.
    """
    if not any(map(_is_heading, cells)):
        title = " " in split_unit(cells[0])[0] if single else is_field(cells) and not starts_with_text
        if (
            title
            or any(map(_gives_a_value, [*cells, " ".join(cells)]))
            or _starts_with_a_key(" ".join(cells))
        ):
            return []
    kept = []
    for before, cell in zip(["", *cells], cells, strict=False):
        named = _has_a_name(cell if single or is_personal(before) else split_unit(cell)[1])
        kept.append("" if named or _gives_a_value(cell) or (single and _starts_with_a_key(cell)) else cell)
    return kept


def _is_heading(cell: str) -> bool:
    return _HEADING_WORD.search(words(cell)) is not None


def _has_a_name(text: str) -> bool:
    return not all(map(_is_heading, _TWO_CAPITALS.findall(text)))


def _gives_a_value(cell: str) -> bool:
    """As `Patient: A. Smith`, `ECG of Jane` or a date does."""
    keys = [words(before).split()[-3:] for before in re.split("[:=]", cell)[:-1]]
    if any(is_personal(" ".join(key[start:])) for key in keys for start in range(len(key))):
        return True
    return bool(
        _DATE_OR_ADDRESS.search(cell) or re.search(r"(?i:e[ck]g|pcg) (of|for|von|de) [A-Z][a-z]", cell)
    )


def _starts_with_a_key(text: str) -> bool:
    parts = words(text).split()
    return any(is_personal(" ".join(parts[:count])) for count in range(1, min(len(parts), 4)))

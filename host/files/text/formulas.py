"""Keeping a spreadsheet from taking the text in a CSV file for a formula."""

import re

#: Where a cell can begin. A spreadsheet that splits at semicolons or tabs does not honour our quotes.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=[\s"']*[-=+@])"""


def escaped(text: str) -> str:
    """`text` with an apostrophe wherever a formula could begin."""
    return re.sub(_CELL_START + _FORMULA, "'", text)


def unescaped(cell: str) -> str:
    """The text that `escaped` was given."""
    return re.sub(_CELL_START + "'" + _FORMULA, "", cell)

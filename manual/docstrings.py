"""Reading docstrings in the Google style: prose, and then sections such as `Args:`."""

import inspect
import re


def sections(thing: object) -> dict[str, str]:
    """The text of each section, by its heading. The prose before the first has the heading ""."""
    parts = re.split(r"^([A-Z]\w+):\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    headings = ["", *parts[1::2]]
    # The newline makes `cleandoc` count a section's first line when it removes the common indentation.
    bodies = [inspect.cleandoc(f"\n{body}") for body in parts[::2]]
    return dict(zip(headings, bodies, strict=True))


def entries(section: str) -> list[tuple[list[str], str]]:
    """The entries of a section such as `Args`: the names that each describes, and its text on one line."""
    found = re.findall(r"^(\w+(?:, \w+)*): (.*?)(?=^\S|\Z)", section, re.M | re.S)
    return [(names.split(", "), " ".join(text.split())) for names, text in found]

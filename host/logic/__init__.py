"""Reading the radio line's words from a logic analyser's capture."""

from .opening import is_logic_capture
from .words import LineWords, find_words

__all__ = ["LineWords", "find_words", "is_logic_capture"]

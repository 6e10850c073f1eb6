"""The errors that Heartwire raises on purpose. The command line prints each as one line."""

__all__ = ["HeartwireError", "InputError", "ParameterError", "ToolError"]


class HeartwireError(Exception):
    """A failure whose message names the cause and, where there is one, the cure."""


class ParameterError(HeartwireError, ValueError):
    """A parameter or a name is impossible. The message gives the limit and the value."""


class InputError(HeartwireError):
    """A file or a signal cannot be used."""


class ToolError(HeartwireError):
    """An outside tool is missing or failed."""

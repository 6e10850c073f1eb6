"""A Sphinx extension that fits autodoc and Napoleon to our docstrings."""

import functools
import inspect
import re
from collections import Counter
from typing import Any

from amaranth.lib import wiring
from sphinx.application import Sphinx
from sphinx.util.inspect import signature, stringify_signature

from .api import public

#: Stands in for a colon while Napoleon reads a docstring. In an attribute's docstring, Napoleon would
#: take the text before a colon for a type.
_COLON = "\ue000"


@functools.cache
def _links() -> dict[str, str]:
    """The link that replaces a public class's name in backticks, for each such name that is unique."""
    # The classes at the top level are also public in their own packages, where the links go.
    modules = {module: names for module, names in public().items() if module != "heartwire"}
    paths = [(name, module) for module, names in modules.items() for name in names if name[0].isupper()]
    counts = Counter(name for name, _ in paths)
    return {f"`{name}`": f"`~{module}.{name}`" for name, module in paths if counts[name] == 1}


def _before_napoleon(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Link the names of classes, and hide an attribute's colons."""
    lines[:] = [re.sub(r"`\w+`", lambda found: _links().get(found[0], found[0]), line) for line in lines]
    if what in ("attribute", "property"):
        lines[:] = [line.replace(":", _COLON) for line in lines]


def _after_napoleon(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Put the colons back."""
    lines[:] = [line.replace(_COLON, ":") for line in lines]


def _signature(app: Sphinx, what: str, name: str, thing: Any, *_: Any) -> tuple[str, None] | None:
    """Give a component the signature of its `__init__`, which Amaranth's `__new__` would hide."""
    if not (inspect.isclass(thing) and issubclass(thing, wiring.Component)):
        return None
    if thing.__init__ is wiring.Component.__init__:
        return "()", None
    own = signature(thing.__init__, bound_method=True)
    return stringify_signature(own, show_return_annotation=False, unqualified_typehints=True), None


def setup(app: Sphinx) -> dict[str, bool]:
    # Napoleon has Sphinx's default priority of 500, and lower numbers run first.
    app.connect("autodoc-process-docstring", _before_napoleon, priority=400)
    app.connect("autodoc-process-docstring", _after_napoleon, priority=600)
    app.connect("autodoc-process-signature", _signature)
    return {"parallel_read_safe": True}

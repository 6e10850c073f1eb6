"""Filling in a page's templates."""

import hashlib
import marshal
import sys
from pathlib import Path
from typing import Any

import jinja2

from ...support.cache import cached_file

_ASSETS = Path(__file__).with_name("_assets")


def render(template: str, *folders: Path, **values: object) -> str:
    """A template from `folders` or the report's own, with every value escaped. It may include any of them."""
    templates = _CachedTemplates(
        loader=jinja2.FileSystemLoader([*folders, _ASSETS]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    return templates.get_template(template).render(values)


class _CachedTemplates(jinja2.Environment):
    """Keeps compiled templates in Heartwire's cache, which unlike Jinja's own notices a damaged entry."""

    def compile(self, source: Any, *arguments: Any, **options: Any) -> Any:
        def compiled() -> Any:
            return jinja2.Environment.compile(self, source, *arguments, **options)

        # The code depends on the options that this file sets, and on the versions of Jinja and Python.
        origin = (source, arguments, options, Path(__file__).read_bytes(), jinja2.__version__, sys.version)
        name = hashlib.sha256(ascii(origin).encode()).hexdigest()[:32]
        try:
            path = cached_file("templates", name, lambda new: new.write_bytes(marshal.dumps(compiled())))
            return marshal.loads(path.read_bytes())
        except OSError:  # a full disk need not be the one that takes the results
            return compiled()

"""`./run docs [--check]`: bring the pages' generated blocks up to date, and build the site.

With `--check`, a block that is out of date is an error, and no page is changed.
"""

import sys

from . import pages, site
from .blocks import ROOT


def main(arguments: list[str]) -> None:
    if arguments not in ([], ["--check"]):
        sys.exit("usage: ./run docs [--check]")
    if "--check" in arguments:
        stale = [str(path.relative_to(ROOT)) for path in pages.stale()]
        if stale:
            sys.exit(f"`./run docs` would change {', '.join(stale)}")
    else:
        pages.refresh()
    print("Building the site; this takes about a minute.", file=sys.stderr)
    exit_code = site.build(ROOT / "build/docs")
    if exit_code:
        sys.exit(exit_code)
    print("Open build/docs/html/index.html")


main(sys.argv[1:])

"""`./run bench [NAME [ARGUMENT...]]`: one benchmark, or all of them. `--resume` continues a run of all."""

import importlib
import pkgutil
import sys
from pathlib import Path

from heartwire.support.parameters import unknown
from manual.pages import refresh_headline

from ._whole import run_all

found = pkgutil.iter_modules([str(Path(__file__).parent)])
names = sorted(module.name for module in found if module.name[0] != "_" and module.name != "diagrams")
if sys.argv[1:] in ([], ["--resume"]):
    # These two use the network, so they run only when they are named.
    benchmarks = [name for name in names if name not in ("download", "install")]
    sys.exit(run_all(benchmarks, resume=len(sys.argv) > 1))
name = sys.argv.pop(1)
if name not in names:
    sys.exit(str(unknown("benchmark", name, names)))
try:
    importlib.import_module(f"bench.{name}").main()
finally:
    refresh_headline()

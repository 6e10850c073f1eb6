"""Loading SciPy and Numba in half the time, which is most of what a short recording's analysis takes.

Both libraries prepare, on import, for much that an analysis never asks of them. This module puts that work
off until something does ask, so no result changes. It alters the libraries for the whole process, so it is
used only where the `heartwire` command has the process to itself, and never by the Python API.
tests/cli/test_quick_start.py lists the modules that stay unloaded.
"""

import contextlib
import gc
import importlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType
from typing import Any

#: Packages that `scipy.signal` imports for a few rarely used functions, with the names that it takes of each.
_RARELY_NEEDED = {
    "numpy.f2py": (),
    "numpy.testing": (),
    "scipy.interpolate": ("BSpline", "make_interp_spline"),
    "scipy.optimize": ("minimize_scalar",),
    "scipy.spatial": ("cKDTree",),
    "scipy.stats": ("scoreatpercentile",),
}
#: The sources of Numba's array functions. Cached code names them as its globals, which it never reads.
_NUMBAS_ARRAY_CODE = {"numba.np.arrayobj": (), "numba.np.arraymath": ()}
#: The newest Numba whose cache is known to load without its compiler. A later one is left as it is.
_NEWEST_NUMBA = (0, 68)


def load_libraries() -> None:
    """Import `scipy.signal` and Numba with the least work."""
    # What an import makes lasts for good, so searching it for garbage is wasted, now and later.
    gc.disable()
    try:
        _leave_scipy_docstrings_unread()
        with postponed(_RARELY_NEEDED):
            importlib.import_module("scipy.signal")
        _load_numba_cache_without_compiler()
        gc.freeze()
    finally:
        gc.enable()


@contextlib.contextmanager
def postponed(packages: Mapping[str, Sequence[str]]) -> Iterator[None]:
    """Within the block, importing one of `packages` gives a stand-in, which imports it on first use.

    The names that are listed with a package can be imported from it without counting as a use. Each must be
    something that is only called, or asked for its attributes.
    """
    stand_ins = [_StandIn(name, names) for name, names in packages.items() if name not in sys.modules]
    for stand_in in stand_ins:
        stand_in.enter()
    try:
        yield
    finally:
        for stand_in in stand_ins:
            stand_in.leave()


class _StandIn(ModuleType):
    """Takes the place of a package or a module until one of its attributes is needed."""

    def __init__(self, name: str, postponed_names: Sequence[str]) -> None:
        super().__init__(name)
        parent, _, self._child = name.rpartition(".")
        self._parent = importlib.import_module(parent)
        # `from package import name` asks whether it is a package, which must not count as a use.
        self.__path__ = [f"{folder}/{self._child}" for folder in self._parent.__path__]
        for attribute in postponed_names:
            setattr(self, attribute, _Postponed(self, attribute))

    def enter(self) -> None:
        sys.modules[self.__name__] = self
        setattr(self._parent, self._child, self)

    def leave(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
            delattr(self._parent, self._child)

    def real(self) -> ModuleType:
        self.leave()
        return importlib.import_module(self.__name__)

    def __getattr__(self, name: str) -> Any:
        if name == "__file__":
            raise AttributeError(name)  # `inspect` asks every loaded module for it
        return getattr(self.real(), name)


class _Postponed:
    """A function or a class of a package that has not been imported yet."""

    def __init__(self, package: _StandIn, name: str) -> None:
        self._package = package
        self._name = name

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return getattr(self._package.real(), self._name)(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(getattr(self._package.real(), self._name), name)


def _leave_scipy_docstrings_unread() -> None:
    """SciPy parses hundreds of its docstrings to add a note to each. It gets empty ones, as under -OO."""
    with contextlib.suppress(ImportError, AttributeError):
        from scipy._lib import _docscrape

        parse = _docscrape.NumpyDocString.__init__

        def parse_nothing(self: object, _docstring: str, *arguments: Any, **options: Any) -> None:
            parse(self, "", *arguments, **options)

        _docscrape.NumpyDocString.__init__ = parse_nothing


def _load_numba_cache_without_compiler() -> None:
    """Numba sets its compiler up before it reads its cache, though cached code needs only its runtime.

    A function that is not in the cache is compiled as ever, since compiling sets the compiler up too.
    """
    import numba

    if numba.version_info.short > _NEWEST_NUMBA:
        return
    from numba.core.caching import Cache
    from numba.core.runtime import rtsys

    def load_overload(self: Any, signature: object, context: object) -> object:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors(), postponed(_NUMBAS_ARRAY_CODE):
            return self._load_overload(signature, context)

    Cache.load_overload = load_overload

"""The public API keeps every released name, and documents each of its own."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

from heartwire.hdl.core import Core
from manual.api import hidden_members, public
from manual.docstrings import entries, sections

CALLABLES = {
    f"{module}.{name}": value
    for module, names in public().items()
    for name, value in names.items()
    if callable(value)
}


def test_every_released_name_still_imports_from_its_released_path():
    for line in (Path(__file__).parent / "fixtures/released_names.txt").read_text().splitlines():
        path, *names = line.split()
        module = importlib.import_module(path)
        assert set(names) <= set(public()[module.__name__]), path


def parameters(thing):
    try:
        return {name for name in inspect.signature(thing).parameters if name != "self" and name[0] != "_"}
    except ValueError:  # an exception, which has Python's own arguments
        return set()


def undescribed(thing):
    described = {name for names, _ in entries(sections(thing).get("Args", "")) for name in names}
    return parameters(thing) - described


def faults(name, thing):
    if not thing.__doc__ or thing.__doc__.startswith(f"{thing.__name__}("):
        yield f"{name} has no docstring"
        return
    if not inspect.isclass(thing):
        gives = inspect.signature(thing).return_annotation is not None
        if gives and not {"Returns", "Yields"} & set(sections(thing)):
            yield f"{name} does not say what it returns"
    # These take the arguments of a base class that users never call, or are made only by a function.
    inherited = inspect.isclass(thing) and thing.__init__ is Core.__init__
    if not inherited and not name.endswith((".Emulator", ".Health")) and (missing := undescribed(thing)):
        yield f"{name} does not describe {sorted(missing)}"
    for member in vars(thing) if inspect.isclass(thing) else ():
        value = getattr(thing, member)
        if member[0] == "_" or member in hidden_members(thing):
            continue
        if inspect.isroutine(value) or isinstance(value, property) or hasattr(value, "func"):
            text = inspect.getdoc(value) or ""
            taken = parameters(value) if callable(value) and value.__doc__ else ()
            if not text or not all(
                re.search(rf"`{each}`|^ +(\w+, )*{each}[,:]", text, re.M) for each in taken
            ):
                yield f"{name}.{member} has no docstring, or leaves out a parameter"


def test_every_public_name_describes_its_parameters_and_its_result():
    assert [fault for name, thing in CALLABLES.items() for fault in faults(name, thing)] == []


def test_a_parameter_or_a_result_that_is_left_out_is_noticed():
    def scale(samples, gain) -> list:
        """Scale.

        Args:
            samples: The signal.
        """

    assert list(faults("scale", scale)) == [
        "scale does not say what it returns",
        "scale does not describe ['gain']",
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name, thing in CALLABLES.items() if ">>>" in (thing.__doc__ or "")]
)
def test_a_docstring_s_example(name, examples_folder):
    example = doctest.DocTestParser().get_doctest(CALLABLES[name].__doc__, {}, name, None, 0)
    assert not doctest.DocTestRunner(verbose=False).run(example).failed

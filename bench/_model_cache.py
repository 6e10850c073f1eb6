"""The cache of trained networks and of what is worked out to train them."""

import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path

from heartwire.support.cache import cached_file

ROOT = Path(__file__).parent.parent
#: The files of a folder of code that can change a result: its modules, and the weights that they load.
_CODE_SUFFIXES = (".py", ".npz")


def cached_result(
    name: str, make: Callable[[Path], object], *, code: Iterable[str], data: Iterable[Path]
) -> Path:
    """The file that `make(path)` writes, which is made again whenever its code or its data change.

    Args:
        name: The file's name, which tells results of the same code and data apart.
        make: Writes the file.
        code: The files and folders, from the repository's root, that compute the features and fit the model.
        data: The recordings and labels that they read. Only names and contents count, so the data may move.
    """
    key = hashlib.sha256()
    for path in [*_code_files(code), *sorted(data)]:
        key.update(path.name.encode())
        with path.open("rb") as file:
            key.update(hashlib.file_digest(file, "sha256").digest())
    return cached_file("models", f"{key.hexdigest()[:16]}-{name}", make)


def files_in(root: Path, *folders: str) -> list[Path]:
    """Every file in these folders of `root`, at any depth."""
    return [path for folder in folders for path in (root / folder).rglob("*") if path.is_file()]


def _code_files(code: Iterable[str]) -> list[Path]:
    files = []
    for name in code:
        if (ROOT / name).is_dir():
            files += sorted(path for path in files_in(ROOT, name) if path.suffix in _CODE_SUFFIXES)
        else:
            files.append(ROOT / name)
    return files

"""Reading the TOML files that users write: boards and scenes."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import InputError
from .parameters import unknown

_VERSION = 1


def read_toml(path: Path, kinds: Mapping[str, Any]) -> dict[str, Any]:
    """The file's keys, less `format_version`. `kinds` gives each allowed key's type or types."""
    raw = path.read_bytes()
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        keys = tomllib.loads(raw.decode(encoding))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: not valid TOML in UTF-8: {error}") from None
    version = keys.pop("format_version", _VERSION)
    if not isinstance(version, int):
        raise InputError(f"{path}: format_version must be a whole number with no quotes, not {version!r}")
    if version != _VERSION:
        raise InputError(f"{path}: format {version!r} is newer than this version reads; upgrade Heartwire")
    check_keys(path, keys, kinds)
    return keys


def check_keys(path: Path, keys: Mapping[str, Any], kinds: Mapping[str, Any]) -> None:
    for key, value in keys.items():
        if key not in kinds:
            raise InputError(f"{path}: {unknown('key', key, kinds)}")
        if not isinstance(value, kinds[key]):
            raise InputError(f"{path}: {key} cannot be {value!r}")

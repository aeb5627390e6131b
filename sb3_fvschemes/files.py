"""Reading files as people save them, and writing files whole or not at all."""

import codecs
import json
import os
import re
import shutil
import tempfile
import tomllib
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from .errors import FVSchemesError, InputError
from .limits import MAX_ARRAY_BYTES, MAX_SETTINGS_BYTES

PathLike = str | os.PathLike[str]

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: PathLike, max_bytes: int = MAX_SETTINGS_BYTES) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with its line ends made ``\\n``."""
    try:
        with open(path, "rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > max_bytes
            data = b"" if too_large else stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path} is over the size limit of {max_bytes // 2**20} MiB; is it the right file?")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not UTF-8 or UTF-16 text, or cut off; save it again as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file, with keys in lower case and ``_`` for ``-``. One title line on top is skipped."""
    text = read_text(path)
    title, _, rest = text.lstrip("\n").partition("\n")
    if rest.strip() and not any(mark in title for mark in "=[#:"):
        text = text.replace(title, "", 1)
    # Strings and comments match first, and so are left alone.
    text = re.sub(
        r"""(?i)"[^"\n]*"|'[^'\n]*'|#.*|\b(true|false)\b""", lambda m: (m[1] or "").lower() or m[0], text
    )
    try:
        return _fold_keys(tomllib.loads(text), path)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML, or is cut off: {error}; write key = value, "
            'with text in "straight quotes" and numbers with a decimal point'
        ) from None


def _fold_keys(value: Any, path: PathLike) -> Any:
    if isinstance(value, list):
        return [_fold_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    folded: dict[str, Any] = {}
    for key, item in value.items():
        name = key.strip().lower().replace("-", "_")
        if name in folded:
            raise InputError(f"{path}: key {name!r} is given twice, in different spellings; keep one")
        folded[name] = _fold_keys(item, path)
    return folded


def read_json(path: PathLike, max_bytes: int = MAX_SETTINGS_BYTES) -> dict[str, Any]:
    """A file that holds one JSON object."""
    text = read_text(path, max_bytes)
    try:
        data = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON, or is cut off: {error}; use a whole copy") from None
    if not isinstance(data, dict):
        raise InputError(f"{path} does not hold a JSON object; is it the right file?")
    return data


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


def read_arrays(path: PathLike) -> dict[str, np.ndarray]:
    """The arrays of an ``.npz`` file. Nothing is unpickled."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_ARRAY_BYTES:
                raise ValueError(f"it unpacks to over {MAX_ARRAY_BYTES // 2**30} GiB")
        with np.load(path, allow_pickle=False) as arrays:
            return {name: np.asarray(arrays[name]) for name in arrays.files}
    except (
        OSError,
        ValueError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"cannot read {path} as plain .npz arrays: {error}; use a whole copy") from None


def check_version(found: object, supported: int, source: object) -> None:
    """Refuse a file whose format version this release does not know."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError(f"{source}: 'version' must be a whole number from 1, not {found!r}")
    if found > supported:
        raise InputError(
            f"{source} has format version {found}, newer than this release reads ({supported}); "
            "upgrade sb3-fvschemes"
        )


@contextmanager
def atomic_writer(path: PathLike) -> Iterator[IO[bytes]]:
    """A binary stream that replaces ``path`` once all of it is on disk, and never otherwise."""
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.partial")
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic_writer(path) as stream:
        stream.write(text.encode(errors="replace"))


def write_json(path: PathLike, data: Any) -> None:
    write_text(path, json.dumps(data, indent=1, allow_nan=False) + "\n")


def write_arrays(path: PathLike, arrays: dict[str, Any]) -> None:
    with atomic_writer(path) as stream:
        np.savez(stream, allow_pickle=False, **arrays)


def check_writable(folder: PathLike, needed_bytes: int = 1) -> None:
    """Fail now, not after the long work, if ``folder`` cannot take ``needed_bytes``."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"\0")
            probe.flush()
        free = shutil.disk_usage(folder).free
        if free < needed_bytes:
            raise OSError(0, f"{free / 1e6:.0f} MB are free and {needed_bytes / 1e6:.0f} MB are needed")
    except OSError as error:
        raise _unwritable(folder, error) from None


def check_writable_file(path: PathLike) -> None:
    if os.path.isdir(path):
        raise _unwritable(path, OSError(0, "it is a folder"))
    check_writable(Path(path).parent)


def _unwritable(path: PathLike, error: OSError) -> FVSchemesError:
    return FVSchemesError(
        f"cannot write {path}: {error.strerror or error}; free some space or choose a writable place"
    )


def cache_folder() -> Path:
    """Where compiled kernels and fine-grid references are kept. All of it can be rebuilt."""
    if chosen := os.environ.get("FVSCHEMES_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "sb3-fvschemes"

"""Reading files as people save them, and writing files whole or not at all."""

import codecs
import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..errors import FVSchemesError, InputError
from .json_text import parse_json
from .limits import MAX_ARRAY_BYTES, MAX_ARRAY_INDEX_BYTES, MAX_SETTINGS_BYTES
from .toml_text import parse_toml

PathLike = str | os.PathLike[str]
LOCK = ".lock"

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_TEXT = {
    b"PK\3\4": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "a gzip archive",
    b"\x93NUMPY": "a bare NumPy array",
    b"\x89HDF": "an HDF5 file",
}


def read_text(path: PathLike, max_bytes: int = MAX_SETTINGS_BYTES, errors: str = "strict") -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with its line ends made ``\\n``.

    :param errors: "replace" lets a code page's letters through as U+FFFD, for titles and comments
    """
    try:
        with open(path, "rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > max_bytes
            data = b"" if too_large else stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    except ValueError:
        raise InputError(f"cannot read {path}: this system cannot spell its name; rename it") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path} is over the size limit of {max_bytes // 2**20} MiB; is it the right file?")
    for mark, kind in _NOT_TEXT.items():
        if data.startswith(mark):
            raise InputError(f"{path} is {kind}, not text; unpack it, or save its contents as text")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding, errors if encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not UTF-8 or UTF-16 text, or cut off; save it again as UTF-8"
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: PathLike, keys: Collection[str] = ()) -> dict[str, Any]:
    """:param keys: the keys of the file's top level, which tell a title from a line that lacks its ``=``"""
    return parse_toml(read_text(path, errors="replace"), path, keys)


def read_json(path: PathLike, max_bytes: int = MAX_SETTINGS_BYTES) -> dict[str, Any]:
    """A file that holds one JSON object."""
    return parse_json(read_text(path, max_bytes), path)


def read_arrays(
    path: PathLike, wanted: Callable[[str], bool] = bool, max_bytes: int = MAX_ARRAY_BYTES
) -> dict[str, np.ndarray]:
    """The arrays of an ``.npz`` file. Nothing is unpickled.

    :param wanted: says by an array's name whether to read it
    """
    try:
        with open(path, "rb") as stream:
            if _index_bytes(stream) > MAX_ARRAY_INDEX_BYTES:
                raise ValueError("it lists too many arrays")
            archive = zipfile.ZipFile(stream)
            named = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
            entries = {name: entry for name, entry in named.items() if wanted(name)}
            if sum(entry.file_size for entry in entries.values()) > max_bytes:
                raise InputError(f"{path} unpacks to over {max_bytes // 2**20:,} MiB; is it the right file?")
            if any(entry.compress_type > zipfile.ZIP_DEFLATED for entry in entries.values()):
                raise ValueError("NumPy did not compress it")
            return {
                name: np.lib.format.read_array(archive.open(entry), allow_pickle=False)
                for name, entry in entries.items()
            }
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from None
    except Exception as error:  # Damage comes out of zipfile, zlib and NumPy's parser as a dozen classes.
        cause = str(error)[:200]
        raise InputError(f"cannot read {path} as plain .npz arrays: {cause}; use a whole copy") from None


def _index_bytes(stream: IO[bytes]) -> int:
    """The size of a zip file's list of entries, which ``zipfile`` would parse however long it is."""
    stream.seek(max(stream.seek(0, os.SEEK_END) - 2**16 - 22, 0))
    _, found, record = stream.read().rpartition(b"PK\5\6")
    return int.from_bytes(record[8:12], "little") if found else 0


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
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A place to write a file, which replaces ``path`` once all of it is on disk, and never otherwise."""
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.partial")
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with open(partial, "r+b") as stream:
            os.fsync(stream.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def atomic_writer(path: PathLike) -> Iterator[IO[bytes]]:
    with atomic_path(path) as partial, open(partial, "wb") as stream:
        yield stream


def remove_partial_files(folder: Path, *names: str) -> None:
    """Delete what a kill during a write has left behind of these files, which may be patterns."""
    for name in names:
        for path in folder.glob(f"{Path(name).parent}/.{Path(name).name}.*.partial".removeprefix("./")):
            path.unlink()


@contextmanager
def claim(folder: Path, needed_bytes: int, option: str) -> Iterator[None]:
    """Hold a folder against other runs. The system frees the lock if the process dies."""
    from filelock import FileLock, Timeout

    check_writable(folder, needed_bytes)
    lock = FileLock(folder / LOCK, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"another run is using {folder}; wait for it, or choose another {option}") from None
    try:
        yield
    finally:
        lock.release()


def write_text(path: PathLike, text: str) -> None:
    with atomic_writer(path) as stream:
        stream.write(text.encode(errors="replace"))


def write_json(path: PathLike, data: Any) -> None:
    write_text(path, json.dumps(data, indent=1, allow_nan=False) + "\n")


def write_arrays(path: PathLike, arrays: dict[str, Any]) -> None:
    """As ``np.savez``, which would take an array named ``file`` for its own argument."""
    with atomic_writer(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, np.asanyarray(array), allow_pickle=False)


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

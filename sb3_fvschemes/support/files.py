"""Reading files, and writing them whole or not at all."""

import glob
import json
import math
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
from .inputs import PathLike, check_replaceable, note_inputs, reserve_outputs
from .limits import MAX_ARRAY_BYTES, MAX_SETTINGS_BYTES
from .toml_text import parse_toml

LOCK = ".lock"
# Where files cannot be locked, a holder that gives no sign of life for so many seconds counts as dead.
_LEASE_SECONDS = 6.0


@contextmanager
def opened(path: PathLike) -> Iterator[IO[bytes]]:
    try:
        with open(path, "rb") as stream:
            yield stream
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from None


def read_text(path: PathLike, max_bytes: int = MAX_SETTINGS_BYTES, errors: str = "strict") -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with its line ends made ``\\n``.

    :param errors: "replace" lets a code page's letters through as U+FFFD, for titles and comments
    """
    note_inputs(path)
    with opened(path) as stream:
        if (
            os.fstat(stream.fileno()).st_size > max_bytes
            or len(data := stream.read(max_bytes + 1)) > max_bytes
        ):
            raise InputError(f"{path} is over the size limit of {max_bytes >> 20} MiB; is it the right file?")
    with suppress(UnicodeDecodeError):
        if "\0" not in (text := data.decode(json.detect_encoding(data), errors)):
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{path} is not UTF-8 or UTF-16 text, or is damaged; if it is the right file, unpack it if it is an "
        "archive, and save it as text in UTF-8"
    )


def read_toml(path: PathLike, keys: Collection[str] = ()) -> dict[str, Any]:
    """:param keys: the keys of the file's top level, which tell a title from a line that lacks its ``=``"""
    return parse_toml(read_text(path, errors="replace"), path, keys)


def read_json(path: PathLike, max_bytes: int = MAX_SETTINGS_BYTES) -> dict[str, Any]:
    """A file that holds one JSON object, and only finite numbers."""

    def finite(word: str, kind: type = float) -> Any:
        if not math.isfinite(float(word)):
            line = text.count("\n", 0, text.find(word)) + 1
            raise InputError(f"{path}, line {line}, holds {word[:20]}; every number must be finite")
        return kind(word)

    text = read_text(path, max_bytes)
    try:
        data = json.loads(text, parse_constant=finite, parse_float=finite, parse_int=lambda n: finite(n, int))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON, or is cut off: {error}; use a whole copy") from None
    if not isinstance(data, dict):
        raise InputError(f"{path} does not hold a JSON object; is it the right file?")
    return data


def read_arrays(
    path: PathLike, wanted: Callable[[str], bool] = bool, max_bytes: int = MAX_ARRAY_BYTES
) -> dict[str, np.ndarray]:
    """The arrays of an ``.npz`` file. Nothing is unpickled.

    :param wanted: says by an array's name whether to read it
    """
    with opened(path) as stream:
        try:
            archive: Any = np.lib.npyio.NpzFile(stream, allow_pickle=False)
            sizes = {entry.filename.removesuffix(".npy"): entry.file_size for entry in archive.zip.filelist}
            names = list(filter(wanted, sizes))
            if sum(sizes[name] for name in names) <= max_bytes:
                return {name: np.asarray(archive[name]) for name in names}
        except Exception as error:  # Damage comes out of zipfile, zlib and NumPy's parser as a dozen classes.
            cause = str(error)[:200]
            raise InputError(f"cannot read {path} as plain .npz arrays: {cause}; use a whole copy") from None
    raise InputError(f"{path} unpacks to over {max_bytes >> 20:,} MiB; is it the right file?")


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
    check_replaceable(path)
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


def remove_partial_copies(path: PathLike) -> None:
    """The same for one file, by its path."""
    target = Path(path).resolve()
    remove_partial_files(target.parent, glob.escape(target.name[:100]))


def file_lock(path: Path) -> Any:
    """A ``filelock`` lock that a dead holder gives up, and whose ``timeout`` is how long that can take.

    Some clusters' file systems have no locks. There it is a file that its holder keeps touching.
    """
    from filelock import FileLock, SoftFileLease, lock_descriptor

    try:
        with tempfile.TemporaryFile(dir=path.parent) as probe:
            lock_descriptor(probe.fileno())
    except OSError:
        return SoftFileLease(path, lease_duration=_LEASE_SECONDS, timeout=1.5 * _LEASE_SECONDS)
    return FileLock(path, timeout=0)


@contextmanager
def claim(folder: Path, needed_bytes: int, option: str) -> Iterator[None]:
    """Hold a run's folder against other runs.

    :param needed_bytes: the room for all of the run, so the ``.npz`` files that it has written count
    """
    check_writable(folder, 0)
    lock = file_lock(folder / LOCK)
    try:
        lock.acquire()
    except TimeoutError:
        raise InputError(
            f"another run is using {folder}; wait for it, or choose another {option}. If none is, delete "
            f"{folder / LOCK}"
        ) from None
    try:
        remove_partial_files(folder, "checkpoint.npz", "snapshot-*.npz")
        check_writable(folder, needed_bytes - sum(path.stat().st_size for path in folder.glob("*.npz")))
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
            probe.write(b"\0" * (needed_bytes > 0))  # A quota shows only so.
            probe.flush()
        free = shutil.disk_usage(folder).free
        if free < needed_bytes:
            raise OSError(0, f"{free / 1e6:.0f} MB are free and {needed_bytes / 1e6:.0f} MB are needed")
    except OSError as error:
        raise _unwritable(folder, error) from None


def check_room(needs: Collection[tuple[Path, int]]) -> None:
    """The same for the bytes that each of several folders needs, which may share a disk."""
    for folder, _ in needs:
        disk = folder.stat().st_dev
        check_writable(folder, sum(size for other, size in needs if other.stat().st_dev == disk))


def check_writable_file(path: PathLike, needed_bytes: int = 1) -> None:
    """Fail now if ``path`` cannot be written, or is an input."""
    reserve_outputs(path)
    if os.path.isdir(path):
        raise _unwritable(path, OSError(0, "it is a folder"))
    check_writable(Path(path).resolve().parent, needed_bytes)


def _unwritable(path: PathLike, error: OSError) -> FVSchemesError:
    return FVSchemesError(
        f"cannot write {path}: {error.strerror or error}; free some space or choose a writable place"
    )


def cache_folder() -> Path:
    """Where compiled kernels and fine-grid references are kept. All of it can be rebuilt."""
    if chosen := os.environ.get("FVSCHEMES_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "sb3-fvschemes"

"""Machine code on disk. The cache only saves time, so no fault in it may end a run."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..support.files import cache_folder

# Compiled code takes its functions and constants from these files alone; a test checks that.
SOURCES = ("compiling/*.py", "*/kernels/**/*.py")


class CachedCode:
    """:param key: its ``repr`` holds all else that the code depends on, such as the processor"""

    def __init__(self, kind: str, key: object) -> None:
        self.digest = hashlib.sha256(repr(key).encode()).hexdigest()
        # Training makes new loops without end. With so short a name, they come to replace old ones.
        self._path = _folder() / f"{kind}-{self.digest[:3]}.code"

    def read(self) -> bytes | None:
        """None if it is missing, is another key's, or is damaged and would crash the process."""
        with suppress(OSError):
            checksum, _, code = self._path.read_bytes().partition(b"\n")
            if checksum == self._checksum(code):
                return code
        return None

    def write(self, code: bytes) -> None:
        with suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.write_bytes(self._checksum(code) + b"\n" + code)

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self.digest.encode() + code).hexdigest().encode()


@cache
def _folder() -> Path:
    package = Path(__file__).parent.parent
    sources = [path.read_bytes() for pattern in SOURCES for path in sorted(package.glob(pattern))]
    return cache_folder() / f"kernels-{hashlib.sha256(b''.join(sources)).hexdigest()[:12]}"

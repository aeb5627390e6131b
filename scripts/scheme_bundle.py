"""A study's schemes and records in one small file under ``evidence/``.

A bundle is a ``.tar.xz`` of ordinary scheme files, ``schemes/NAME.json``, and one ``records.json``. So
``tar xf`` opens it, and the same contents always give the same bytes.
"""

import io
import json
import lzma
import tarfile
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sb3_fvschemes import Scheme, load_scheme
from sb3_fvschemes.errors import InputError
from sb3_fvschemes.files import atomic_writer

EVIDENCE = Path(__file__).parent.parent / "evidence"
_RECORDS, _PREFIX, _SUFFIX = "records.json", "schemes/", ".json"


@dataclass(frozen=True)
class Bundle:
    """Schemes by name, and any plain data that a study's figures need, such as validation histories."""

    schemes: Mapping[str, Scheme]
    records: dict[str, Any] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        files = {_RECORDS: json.dumps(self.records, allow_nan=False).encode()}
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder, "scheme.json")
            for name in sorted(self.schemes):
                self.schemes[name].save(scratch)
                files[f"{_PREFIX}{name}{_SUFFIX}"] = scratch.read_bytes()
        with atomic_writer(path) as stream, tarfile.open(fileobj=stream, mode="w:xz") as archive:
            for name, data in files.items():
                member = tarfile.TarInfo(name)
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))

    @classmethod
    def open(cls, path: Path) -> "Bundle":
        """Each scheme takes the name that it was stored under."""
        try:
            # Unpacking it whole checks its checksum, which tarfile would stop short of.
            with tarfile.open(fileobj=io.BytesIO(lzma.decompress(path.read_bytes()))) as archive:
                files = {m.name: stream.read() for m in archive if (stream := archive.extractfile(m))}
            records = json.loads(files.pop(_RECORDS))
        except (OSError, lzma.LZMAError, tarfile.TarError, KeyError, ValueError) as error:
            raise InputError(
                f"cannot read {path} as a bundle of schemes: {error}; use a whole copy"
            ) from None
        schemes = {}
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder, "scheme.json")
            for member, data in files.items():
                name = member.removeprefix(_PREFIX).removesuffix(_SUFFIX)
                scratch.write_bytes(data)
                schemes[name] = replace(load_scheme(scratch), name=name)
        return cls(schemes, records)

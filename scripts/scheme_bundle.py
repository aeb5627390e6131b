"""A study's schemes and records in one small file under ``evidence/``.

A bundle is a ``.tar.xz`` of ordinary scheme files, ``schemes/NAME.json``, and one ``records.json``. So
``tar xf`` opens it, and the same contents always give the same bytes.
"""

import argparse
import io
import json
import lzma
import tarfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sb3_fvschemes.errors import InputError
from sb3_fvschemes.schemes.scheme import Scheme, as_data, from_data
from sb3_fvschemes.support.files import atomic_writer
from sb3_fvschemes.support.text import listed, number, table

EVIDENCE = Path(__file__).parent.parent / "evidence"
_RECORDS = "records.json"
_PREFIX = "schemes/"
_SUFFIX = ".json"


@dataclass(frozen=True)
class Bundle:
    """Schemes by name, and any plain data that a study's figures need, such as validation histories."""

    schemes: Mapping[str, Scheme]
    records: dict[str, Any] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        files = {f"{_PREFIX}{name}{_SUFFIX}": as_data(self.schemes[name]) for name in sorted(self.schemes)}
        with atomic_writer(path) as stream, tarfile.open(fileobj=stream, mode="w:xz") as archive:
            for name, contents in (files | {_RECORDS: self.records}).items():
                data = json.dumps(contents, allow_nan=False).encode()
                member = tarfile.TarInfo(name)
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))

    def runs_table(self, titles: Sequence[str], cells_of: Callable[[Any], Iterable[str]]) -> str:
        """A row for each run whose record has a validation ``score`` and the benchmarks' ``groups``."""
        rows = [
            [
                name,
                number(own["score"]),
                listed(self.schemes[name].faults or ["none"]),
                *cells_of(own["groups"]),
            ]
            for name, own in self.records.items()
        ]
        return table(["run", "validation", "faults", *titles], rows)

    @classmethod
    def open(cls, path: Path) -> "Bundle":
        """Each scheme takes the name that it was stored under."""
        try:
            # Unpacking it whole checks its checksum, which tarfile would stop short of.
            with tarfile.open(fileobj=io.BytesIO(lzma.decompress(path.read_bytes()))) as archive:
                files = {m.name: json.load(stream) for m in archive if (stream := archive.extractfile(m))}
            records = files.pop(_RECORDS)
        except (OSError, lzma.LZMAError, tarfile.TarError, KeyError, ValueError) as error:
            raise InputError(
                f"cannot read {path} as a bundle of schemes: {error}; use a whole copy"
            ) from None
        named = {member.removeprefix(_PREFIX).removesuffix(_SUFFIX): data for member, data in files.items()}
        return cls({name: replace(from_data(data, path), name=name) for name, data in named.items()}, records)


def run_study(
    about: str | None, parts: Mapping[str, Callable[[], str]], store: Callable[[Path], None], shipped: str
) -> None:
    """A study's command line: print some parts, each under its docstring, or store runs as its bundle."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts), help="parts to make")
    parser.add_argument(
        "--store", type=Path, metavar="DIR", help=f"only keep these runs, and write DIR/{shipped}.json"
    )
    arguments = parser.parse_args()
    if arguments.store:
        store(arguments.store)
    for name in [] if arguments.store else arguments.only:
        print(f"## {parts[name].__doc__}\n\n{parts[name]()}\n", flush=True)

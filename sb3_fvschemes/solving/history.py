"""A CSV file with a row a step. Each row is written whole, so the file can be read while the run goes on."""

import math
import os
import re
import zlib
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import IO, Any

from ..cases.case import Case
from ..errors import InputError
from ..results.result import Result
from ..solver.stepper import Stepper
from ..solver.tally import Tally
from ..support.files import PathLike

Quantities = Mapping[str, Callable[[Result], Any]]
_BLOCK = 2**20


class History:
    def __init__(self, path: PathLike, case: Case, quantities: Quantities) -> None:
        self._path = Path(path)
        if self._path.suffix.lower() != ".csv":
            raise InputError(f"the history is a CSV file, and {self._path.name} is not; end its name in .csv")
        self._tally = Tally(case.law, case.grid)
        self.columns = ["time", "step", *self._tally.names]
        if not isinstance(quantities, Mapping) or not all(map(callable, quantities.values())):
            raise InputError("quantities must map each column's name to a function of a Result")
        for name in quantities:
            if name in self.columns or not re.fullmatch(r"[\w .()/-]+", str(name)):
                raise InputError(f"a quantity is named {name!r}; give a new name, with no comma or quote")
        self.quantities = quantities
        self.columns += map(str, quantities)
        self._stream: IO[bytes] | None = None
        self._length = self._checksum = 0

    def add(self, stepper: Stepper, steps: int, result: Callable[[], Result]) -> None:
        figures = [float(stepper.time), steps, *self._tally.of(stepper.padded, stepper.ghost_layers)]
        now = result() if self.quantities else None
        for name, quantity in self.quantities.items():
            value = quantity(now)  # type: ignore[arg-type]
            value = value.item() if getattr(value, "shape", None) == () else value
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(
                    f"the quantity {name} is {repr(value)[:40]} at t = {stepper.time:g}; make it one "
                    "finite number"
                )
            figures.append(float(value))
        text = ",".join(map(repr, figures)) + "\n"
        if self._stream is None:  # An earlier file stays until there is a row to take its place.
            self._stream = self._path.open("wb")
            text = f"{','.join(self.columns)}\n{text}"
        data = text.encode()
        self._stream.write(data)
        self._stream.flush()
        self._length += len(data)
        self._checksum = zlib.crc32(data, self._checksum)

    def mark(self) -> list[int]:
        """Put the rows on disk. Gives what :meth:`go_on_from` needs."""
        if self._stream:
            os.fsync(self._stream.fileno())
        return [self._length, self._checksum]

    def go_on_from(self, length: int, checksum: int) -> None:
        """Drop the rows that came after a mark."""
        if self._path.is_file():
            with self._path.open("rb") as stream:
                while block := stream.read(min(_BLOCK, length - self._length)):
                    self._length += len(block)
                    self._checksum = zlib.crc32(block, self._checksum)
        if (self._length, self._checksum) != (length, checksum):
            raise InputError(
                f"{self._path} lacks the rows that the run had written by its checkpoint; give the history "
                "file that it had, unchanged"
            )
        os.truncate(self._path, length)
        self._stream = self._path.open("ab")

    def close(self) -> None:
        if self._stream:
            self._stream.close()

"""Writing results as NumPy, CSV and VTK files."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..errors import unknown
from ..files import PathLike, atomic_writer, write_arrays
from .result import Result

VERSION = 1


def write_npz(result: Result, path: PathLike) -> None:
    centres = dict(zip("xy", result.grid.centres))
    scalars = {"t": result.t, "steps": result.steps, "limited": result.limited, "version": VERSION}
    write_arrays(path, {**centres, **scalars, **result.fields})


def write_csv(result: Result, path: PathLike) -> None:
    columns = dict(zip("xy", np.meshgrid(*result.grid.centres, indexing="ij"))) | result.fields
    rows = np.stack([column.ravel() for column in columns.values()], axis=1)
    with atomic_writer(path) as stream:
        np.savetxt(stream, rows, fmt="%.17g", delimiter=",", header=",".join(columns), comments="")


def write_vti(result: Result, path: PathLike) -> None:
    """VTK image data with raw appended cell arrays. A 1-D result is a row of square cells."""
    grid = result.grid
    nx, ny, *_ = (*grid.cells, 1)
    x0, y0, *_ = (*(low for low, _ in grid.domain), 0.0)
    dx, dy = grid.spacing[0], grid.spacing[-1]
    extent, size = f"0 {nx} 0 {ny} 0 0", 8 * nx * ny
    arrays = "".join(
        f'<DataArray type="Float64" Name="{name}" format="appended" offset="{k * (8 + size)}"/>\n'
        for k, name in enumerate(result.fields)
    )
    head = f"""<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{x0!r} {y0!r} 0" Spacing="{dx!r} {dy!r} {dx!r}">
<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">
{float(result.t)!r}
</DataArray></FieldData>
<Piece Extent="{extent}"><CellData Scalars="{next(iter(result.fields))}">
{arrays}</CellData></Piece>
</ImageData>
<AppendedData encoding="raw">_"""
    with atomic_writer(path) as stream:
        stream.write(head.encode())
        for values in result.fields.values():
            stream.write(size.to_bytes(8, "little") + values.astype("<f8").tobytes(order="F"))
        stream.write(b"\n</AppendedData>\n</VTKFile>\n")


_WRITERS = {".npz": write_npz, ".csv": write_csv, ".vti": write_vti}


def writer_for(path: PathLike) -> Callable[[Result, PathLike], None]:
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise unknown("result file ending", suffix, _WRITERS)
    return _WRITERS[suffix]

"""Fields on a grid as NumPy, CSV and VTK files."""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..errors import InputError, unknown
from ..solver.grid import Grid
from ..support.files import PathLike, atomic_writer, check_version, check_writable, read_arrays, write_arrays
from . import netcdf
from .origin import Origin

VERSION = 2  # Version 1 had no origin.
SERIES_ENDINGS = (".pvd", ".nc")
ENDINGS = (".npz", ".csv", ".vti", *SERIES_ENDINGS)
_FRAME = "frame-{:05}.vti"
_ANY_FRAME = f"frame-{'[0-9]' * 5}.vti"

Fields = Mapping[str, np.ndarray]


def check_ending(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in ENDINGS:
        raise unknown("result file ending", suffix, ENDINGS)
    return suffix


def write_npz(path: PathLike, grid: Grid, arrays: Mapping[str, Any]) -> None:
    write_arrays(path, {**dict(zip("xy", grid.centres)), "version": VERSION, **arrays})


def read_npz(path: PathLike, wanted: Callable[[str], bool]) -> dict[str, np.ndarray]:
    arrays = read_arrays(path, lambda name: name == "version" or wanted(name))
    version = arrays.get("version", np.array(1))
    check_version(version.item() if version.ndim == 0 else "an array", VERSION, path)
    return arrays


def read_origin(path: Path) -> Origin | None:
    """What a result keeps of its problem. A table has none, nor has another program's file."""
    try:
        if path.suffix.lower() == ".nc":
            about, first_state = netcdf.read_about(path)
        elif path.suffix.lower() == ".npz":
            arrays = read_npz(path, ("ABOUT", "FIRST_STATE").__contains__)
            about, first_state = json.loads(str(arrays.get("ABOUT", {}))), arrays.get("FIRST_STATE")
        else:
            return None
        if "origin" not in about or not str(about.get("source")).startswith("sb3-fvschemes"):
            return None
        return Origin(**json.loads(about["origin"]), first_state=first_state)
    except (TypeError, json.JSONDecodeError):
        raise InputError(f"{path} has a damaged record of its origin; use a whole copy") from None


def write_csv(path: PathLike, grid: Grid, fields: Mapping[str, Any]) -> None:
    columns = {**dict(zip("xy", np.meshgrid(*grid.centres, indexing="ij"))), **fields}
    rows = np.stack([column.ravel() for column in np.broadcast_arrays(*columns.values())], axis=1)
    with atomic_writer(path) as stream:
        np.savetxt(stream, rows, fmt="%.17g", delimiter=",", header=",".join(columns), comments="")


def write_vti(path: PathLike, grid: Grid, fields: Fields, t: float) -> None:
    """VTK image data with raw appended cell arrays. A 1-D result is a row of square cells."""
    nx, ny, *_ = (*grid.cells, 1)
    x0, y0, *_ = (*(low for low, _ in grid.domain), 0.0)
    dx, dy = grid.spacing[0], grid.spacing[-1]
    extent = f"0 {nx} 0 {ny} 0 0"
    # ParaView draws arrows only of a vector with three components.
    vectors = {
        stem: [values, fields.get(f"{stem}_y", 0), 0]
        for name, values in fields.items()
        if (stem := name.removesuffix("_x")) != name and stem not in fields
    }
    columns = {name: [values] for name, values in fields.items()} | vectors
    sizes = [8 * nx * ny * len(parts) for parts in columns.values()]
    arrays = "".join(
        f'<DataArray type="Float64" Name="{name}" NumberOfComponents="{len(parts)}" format="appended" '
        f'offset="{8 * k + sum(sizes[:k])}"/>\n'
        for k, (name, parts) in enumerate(columns.items())
    )
    active = f' Vectors="{next(iter(vectors))}"' if vectors else ""
    head = f"""<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{x0!r} {y0!r} 0" Spacing="{dx!r} {dy!r} {dx!r}">
<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">
{float(t)!r}
</DataArray></FieldData>
<Piece Extent="{extent}"><CellData Scalars="{next(iter(fields))}"{active}>
{arrays}</CellData></Piece>
</ImageData>
<AppendedData encoding="raw">_"""
    with atomic_writer(path) as stream:
        stream.write(head.encode())
        for size, parts in zip(sizes, columns.values()):
            values = np.array(np.broadcast_arrays(*parts), "<f8")
            stream.write(size.to_bytes(8, "little") + values.tobytes(order="F"))
        stream.write(b"\n</AppendedData>\n</VTKFile>\n")


def _frames_folder(path: PathLike) -> Path:
    return Path(path).with_name(f"{Path(path).stem}-frames")


def frame_files(path: PathLike, count: int) -> list[Path]:
    """What a ``.pvd`` series of so many frames writes or deletes beside itself. Other files have nothing."""
    if Path(path).suffix.lower() != ".pvd":
        return []
    folder = _frames_folder(path)
    return [folder, *{*folder.glob(_ANY_FRAME), *(folder / _FRAME.format(k) for k in range(count))}]


def remove_staged_frames(path: PathLike) -> None:
    """Delete what a killed run has left of a series."""
    for stale in _frames_folder(path).glob(".partial-*") if check_ending(path) == ".pvd" else ():
        shutil.rmtree(stale, ignore_errors=True)


@contextmanager
def paraview_writer(path: PathLike, grid: Grid) -> Iterator[Callable[[float, Fields], None]]:
    """Gives a function that adds a time to a ParaView series: a ``.pvd`` file and a folder of frames.

    Frames are written as they come. They take the place of an earlier series only once all are there.
    """
    folder = _frames_folder(path)
    root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    entries = ElementTree.SubElement(root, "Collection")

    def add(t: float, fields: Fields) -> None:
        name = _FRAME.format(len(entries))
        write_vti(staging / name, grid, fields, t)
        ElementTree.SubElement(entries, "DataSet", timestep=repr(float(t)), file=f"{folder.name}/{name}")

    remove_staged_frames(path)
    with _replacing_frames(folder) as staging:
        yield add
    ElementTree.indent(root)
    with atomic_writer(path) as stream:
        stream.write(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


@contextmanager
def _replacing_frames(folder: Path) -> Iterator[Path]:
    """A scratch folder, whose frames replace those in ``folder`` if all goes well. Other files stay."""
    check_writable(folder)
    try:
        with TemporaryDirectory(prefix=".partial-", dir=folder) as staging:
            yield Path(staging)
            for old in folder.glob(_ANY_FRAME):
                old.unlink()
            for new in list(Path(staging).iterdir()):
                new.replace(folder / new.name)
    finally:
        with suppress(OSError):  # It goes only if a failed run has left it empty.
            folder.rmdir()

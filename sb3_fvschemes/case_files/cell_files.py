"""Values at points, from a text table, an ``.npz`` file or a NetCDF file."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..results.netcdf import read_netcdf
from ..results.result_files import read_npz
from ..support.inputs import note_inputs
from .column_names import Columns, Wanted, candidates, is_clock, note_units
from .text_table import read_table


def read_cells(path: Path, wanted: Wanted) -> Columns:
    note_inputs(path)
    if path.suffix.lower() in (".vti", ".pvd"):
        raise InputError(f"{path} is for viewing, and cannot be read back; give a .nc or .npz result")
    return (_read_arrays if path.suffix.lower() in (".npz", ".nc") else read_table)(path, wanted)


def _read_arrays(path: Path, wanted: Wanted) -> Columns:
    headings = []

    def is_wanted(heading: str) -> bool:
        headings.append(heading)
        return bool(candidates([heading], wanted.names))

    if path.suffix.lower() == ".nc":
        arrays, times, attributes = read_netcdf(path, is_wanted)
        units = {name: str(each.get("units", "")).strip() for name, each in attributes.items()}
        note_units(path, [f"{name} in {unit}" for name, unit in units.items() if unit not in ("", "1", "-")])
        for name in arrays:  # A chart gives the bed as a depth below the datum.
            if candidates([name], ["bed"]) and str(attributes[name].get("positive")).lower() == "down":
                arrays[name] = -arrays[name]
    else:
        arrays = read_npz(path, lambda name: is_wanted(name) or is_clock(name))
        clocks = {name: each for name, each in arrays.items() if is_clock(name) and name not in wanted.names}
        # The fields go with the last of a list of times. A t with many values is a temperature.
        times = [
            each.max()
            for name, each in clocks.items()
            if each.dtype.kind in "fiu" and (each.size == 1 or (each.size and name != "t"))
        ]
    places = wanted.among(headings, path, "array")
    chosen = {name: arrays[headings[k]] for name, k in places.items()}
    for name, array in chosen.items():
        if array.dtype.kind not in "fiu":
            raise InputError(f"{path}: {name} holds {array.dtype}; give real numbers")
    positions = {name: chosen.pop(name) for name in wanted.axes}
    shape = next(iter(chosen.values())).shape
    # Positions as large as the fields, as np.meshgrid gives them, say themselves where each value lies.
    if any(array.shape != shape for array in positions.values()):
        shape = tuple(array.size for array in positions.values())
        positions = dict(zip(positions, np.ix_(*map(np.ravel, positions.values()))))
    if any(array.shape != shape and array.size != 1 for array in chosen.values()):
        order = ", indexed [ix, iy]" if len(positions) == 2 else ""
        raise InputError(
            f"{path}: each field must have the shape {shape} of its {' and '.join(positions)}{order}"
        )
    values = {
        name: np.broadcast_to(array, shape).astype(float).ravel()
        for name, array in (positions | chosen).items()
    }
    spare = [name for k, name in enumerate(headings) if k not in places.values() and not is_clock(name)]
    return Columns(values, np.array(times, float), spare, lambda k: f"{path}, entry {k}")
